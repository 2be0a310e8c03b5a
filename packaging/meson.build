# What lets other build systems find an installed Tenure.
import('pkgconfig').generate(
  tenure_libraries,
  description: 'A generational garbage collector for language runtimes',
)

# Meson's cmake module would make CMake a dependency of every build.
foreach name : ['tenure-config.cmake', 'tenure-config-version.cmake']
  configure_file(
    input: name + '.in',
    output: name,
    format: 'cmake@',
    configuration: {
      'version': meson.project_version(),
      'major': meson.project_version().split('.')[0],
      'libdir': get_option('prefix') / get_option('libdir'),
      'includedir': get_option('prefix') / get_option('includedir'),
    },
    install_dir: get_option('libdir') / 'cmake' / 'tenure',
  )
endforeach
