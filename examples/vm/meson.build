vm_sources = files(
  'compiler.c',
  'interpreter.c',
  'main.c',
  'natives.c',
  'objects.c',
  'strings.c',
  'tokens.c',
)
math_dep = cc.find_library('m', required: false)

vm_builds = {}
foreach name, conservative : {'tenure-vm': '0', 'tenure-vm-conservative': '1'}
  vm_builds += {
    name: executable(
      name,
      [vm_sources, 'with_tenure.c'],
      c_args: ['-DCOLLECTOR_HEADER="with_tenure.h"', '-DCONSERVATIVE=' + conservative],
      dependencies: [tenure_dep, math_dep],
    ),
  }
endforeach
if boehm_dep.found()
  vm_builds += {
    'boehm-vm': executable(
      'boehm-vm',
      [vm_sources, 'with_boehm.c'],
      c_args: '-DCOLLECTOR_HEADER="with_boehm.h"',
      dependencies: [boehm_dep, math_dep],
    ),
  }
endif
