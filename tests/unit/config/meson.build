foreach module : ['config', 'refusals', 'text']
  test('config/' + module,
    executable('test_' + module, 'test_' + module + '.c', 'fixture.c',
      c_args: '-DEXAMPLE_CONFIG="@0@"'.format(meson.project_source_root() / 'config/sspmd.conf.example'),
      dependencies: [config_dep, cmocka]))
endforeach
