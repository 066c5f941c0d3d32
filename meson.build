project(
  'lbcore',
  'c',
  version: '0.1.0',
  meson_version: '>= 1.10',
  default_options: ['buildtype=release', 'b_ndebug=if-release', 'c_std=gnu11'],
)

fs = import('fs')
py = import('python').find_installation(pure: false)
cc = meson.get_compiler('c')
system = host_machine.system()

if cc.get_argument_syntax() != 'gcc'
  error('lbcore uses vector extensions and pthreads: set CC to GCC or Clang (MinGW on Windows).')
endif
if py.get_variable('Py_GIL_DISABLED', 0) == 1
  error('lbcore needs a Python with the GIL, not a free-threaded one. Its fits release the GIL.')
endif

# Sources are found, not listed. Each is a path below src/, such as lbcore/_core/linalg/blas.pyx.
list_sources = [py, files('tools/list_sources.py')]
python_files = run_command(list_sources, '*.py', '*.pyi', 'py.typed', check: true).stdout().split()
cython_files = run_command(list_sources, '*.pyx', check: true).stdout().split()
declarations = run_command(list_sources, '*.pxd', '*.pxi', check: true).stdout().split()
kernel_files = run_command(list_sources, 'kernels/*.c', check: true).stdout().split()

core_headers = include_directories('src/lbcore/_core')
system_libraries = [dependency('threads'), cc.find_library('m', required: false)]

if system == 'windows'
  # Link MinGW's run-time and thread libraries in, since Windows does not have them.
  add_project_link_arguments('-static', language: 'c')
  py.install_sources('tools/wheels/WINPTHREADS_LICENSE.txt', subdir: 'lbcore/_core/runtime')
endif

foreach file : python_files
  py.install_sources('src' / file, subdir: fs.parent(file))
endforeach

# Kernels: one static library for each instruction set, chosen from at import.

instruction_sets = {'baseline': []}
if host_machine.cpu_family() == 'x86_64'
  avx2 = ['-mavx2', '-mfma']
  if system == 'windows'
    # MinGW's GCC spills wide vectors with aligned moves to a stack that it does not align.
    avx2 += cc.get_supported_arguments('-Wa,-muse-unaligned-vector-move')
  endif
  instruction_sets += {
    'avx2': avx2,
    'avx512': avx2 + ['-mavx512f', '-mavx512dq', '-mavx512vl', '-mavx512bw'],
  }
endif

kernel_sources = []
foreach file : kernel_files
  kernel_sources += files('src' / file)
endforeach

kernels = []
foreach isa, flags : kernel_sources.length() > 0 ? instruction_sets : {}
  kernels += static_library(
    'kernels_' + isa,
    kernel_sources,
    c_args: ['-DLB_ISA=' + isa, '-ffp-contract=fast', '-fno-math-errno'] + flags,
    include_directories: core_headers,
    c_pch: 'tools/pch/intrinsics.h',
    gnu_symbol_visibility: 'hidden',
    pic: true,
  )
endforeach

# The private copy of OpenBLAS.

if meson.is_cross_build() and get_option('openblas') == ''
  error('A cross build needs the target\'s scipy-openblas32: set -Dopenblas to its directory.')
endif

library_suffix = {'darwin': 'dylib', 'windows': 'dll'}.get(system, 'so')
openblas = custom_target(
  'openblas',
  output: ['liblbcore_blas.' + library_suffix, 'OPENBLAS_LICENSE.txt'],
  command: [py, files('tools/copy_openblas.py'), '@OUTPUT@', get_option('openblas')],
  install: true,
  install_dir: py.get_install_dir() / 'lbcore/_core/linalg',
  install_tag: 'runtime',
)
links_to_openblas = {
  'link_with': openblas[0],
  'install_rpath': {'darwin': '@loader_path', 'windows': ''}.get(system, '$ORIGIN'),
}

# Extension modules.

checked = get_option('bounds_checks') ? 'True' : 'False'
directives = [
  'language_level=3',
  'boundscheck=' + checked,
  'initializedcheck=' + checked,
  'wraparound=False',
  'cdivision=True',
  'auto_pickle=False',
  'binding=False',
  'emit_code_comments=False',
]

modules = ['lbcore/_core/runtime/cython_shared']
foreach file : cython_files
  modules += file.substring(0, -4)
endforeach

cython_inputs = []
foreach file : cython_files + declarations
  cython_inputs += files('src' / file)
endforeach

c_names = []
foreach path : modules
  c_names += path.replace('/', '.') + '.c'
endforeach

c_sources = custom_target(
  'cython',
  output: c_names,
  depend_files: cython_inputs,
  command: [py, '-B', files('tools/run_cython.py'), ','.join(directives), '@OUTPUT@'],
)

foreach index : range(modules.length())
  path = modules[index]
  py.extension_module(
    fs.name(path),
    c_sources[index],
    c_args: ['-fno-math-errno'],
    include_directories: [core_headers, include_directories('src' / fs.parent(path))],
    dependencies: system_libraries,
    override_options: ['optimization=2'],
    gnu_symbol_visibility: 'hidden',
    limited_api: '3.11',
    build_subdir: fs.parent(path),
    subdir: fs.parent(path),
    install: true,
    kwargs: path == 'lbcore/_core/linalg/blas' ? links_to_openblas : {'link_with': kernels},
  )
endforeach
