# Other implementations, for the system tests to talk to. Their leaks are not ours to find.
executable('usrsctp_peer', 'usrsctp_peer.c', override_options: ['b_sanitize=none'],
  dependencies: [dependency('usrsctp', include_type: 'system'), dependency('threads')])
