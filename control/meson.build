libevent = dependency('libevent_core')

control_lib = static_library('control',
  files('changes.c', 'control.c', 'field_rules.c', 'fields.c', 'icmp_text.c',
    'inet_address.c', 'plan.c', 'refusal.c', 'relay.c',
    'replay.c', 'results.c', 'routing.c', 'row_status.c', 'rows.c', 'runs.c', 'transaction.c'),
  c_args: strict, dependencies: [api_dep, libevent])
control_dep = declare_dependency(link_with: control_lib, dependencies: [api_dep, libevent])
