foreach module : ['endpoints', 'table']
  test('snmp/' + module,
    executable('test_snmp_' + module, 'test_' + module + '.c',
      dependencies: [tables_dep, control_fixture_dep]),
    timeout: 120)
endforeach
