# A parent project with stricter options than Tenure's own. run.sh adds the sources and the wrap.
project('client', ['c', 'cpp'], default_options: ['c_std=c11', 'cpp_std=c++17'])

tenure = dependency('tenure', version: '>=1.0')
strict = ['warning_level=3', 'werror=true']
foreach name, source : {'c-client': 'client.c', 'cpp-client': 'client.cpp'}
  executable(name, source, dependencies: tenure, override_options: strict)
endforeach
