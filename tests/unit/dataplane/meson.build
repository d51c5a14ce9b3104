foreach module : ['lcore', 'packets', 'sequence', 'sink', 'source', 'wheel']
  test('dataplane/' + module,
    executable('test_' + module, 'test_' + module + '.c', 'rig.c',
      c_args: '-DSEQUENCES_TSV="@0@"'.format(meson.current_source_dir() / 'sequences.tsv'),
      dependencies: [dataplane_dep, cmocka]),
    timeout: 180)
endforeach
