add_languages('cpp', native: false)

executable('stages', 'stages.c', 'harness.cc', '../tests/unit/dataplane/rig.c',
  dependencies: [dataplane_dep, dependency('benchmark')])
