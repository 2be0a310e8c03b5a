library_sources += files(
)
subdir('settings')
subdir('inspect')
