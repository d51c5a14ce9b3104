# One directory for each part of the product, one cmocka program for each module.
cmocka = dependency('cmocka')
subdir('config')
subdir('cli')
subdir('dataplane')
subdir('sctp')
subdir('control')
subdir('snmp')
