test('snmp/table',
  executable('test_table', 'test_table.c', dependencies: [tables_dep, control_fixture_dep]),
  timeout: 120)
