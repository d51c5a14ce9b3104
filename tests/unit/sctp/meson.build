sctp_harness = static_library('sctp_harness', 'end.c', 'invariants.c', 'network.c', 'script.c',
  dependencies: [dataplane_dep, cmocka])
foreach module : ['ending', 'handshake', 'packets', 'paths', 'properties', 'receiving', 'sending']
  test('sctp/' + module,
    executable('test_' + module, 'test_' + module + '.c', link_with: sctp_harness,
      dependencies: [dataplane_dep, cmocka]),
    timeout: 180)
endforeach
