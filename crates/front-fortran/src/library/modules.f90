! The intrinsic modules, with gfortran's values on x86 Linux.

module iso_fortran_env
  integer, parameter :: int8 = 1, int16 = 2, int32 = 4, int64 = 8
  integer, parameter :: real32 = 4, real64 = 8, real128 = 16
  integer, parameter :: input_unit = 5, output_unit = 6, error_unit = 0
  integer, parameter :: iostat_end = -1, iostat_eor = -2, iostat_inquire_internal_unit = 5018
  intrinsic :: compiler_options, compiler_version
  integer, parameter :: character_storage_size = 8, file_storage_size = 8, numeric_storage_size = 32
  integer, parameter :: integer_kinds(*) = [1, 2, 4, 8, 16], logical_kinds(*) = [1, 2, 4, 8, 16]
  integer, parameter :: real_kinds(*) = [4, 8, 10, 16], character_kinds(*) = [1, 4]
end module

module iso_c_binding
  integer, parameter :: c_signed_char = 1, c_short = 2, c_int = 4, c_long_long = 8, c_intmax_t = 8
  integer, parameter :: c_int8_t = 1, c_int16_t = 2, c_int32_t = 4, c_int64_t = 8
  integer, parameter :: c_float = 4, c_double = 8, c_long_double = 10, c_bool = 1, c_char = 1
  integer, parameter :: c_float_complex = 4, c_double_complex = 8, c_long_double_complex = 10
  character, parameter :: c_null_char = achar(0), c_horizontal_tab = achar(9), c_new_line = achar(10)
  character, parameter :: c_carriage_return = achar(13), c_alert = achar(7), c_backspace = achar(8)
  character, parameter :: c_vertical_tab = achar(11), c_form_feed = achar(12)
  integer, parameter :: c_int_least8_t = 1, c_int_least16_t = 2, c_int_least32_t = 4, c_int_least64_t = 8
  intrinsic :: c_loc, c_funloc, c_associated, c_sizeof, c_f_pointer, c_f_procpointer
end module

module ieee_exceptions
  intrinsic :: ieee_get_flag, ieee_set_flag, ieee_get_halting_mode, ieee_set_halting_mode
  intrinsic :: ieee_overflow, ieee_underflow, ieee_invalid, ieee_inexact, ieee_divide_by_zero
  intrinsic :: ieee_all, ieee_usual
end module

module ieee_arithmetic
  use ieee_exceptions
  intrinsic :: ieee_is_nan, ieee_is_finite, ieee_is_normal, ieee_is_negative, ieee_value, ieee_class
  intrinsic :: ieee_quiet_nan, ieee_signaling_nan, ieee_positive_inf, ieee_negative_inf
  intrinsic :: ieee_copy_sign, ieee_next_after, ieee_unordered, ieee_support_nan, ieee_support_inf
  intrinsic :: ieee_get_rounding_mode, ieee_set_rounding_mode
end module

module ieee_features
end module

! These have no bodies, so each may return anything: a program must work with any number of threads.
module omp_lib
  integer, parameter :: omp_lock_kind = 4, omp_nest_lock_kind = 8
  integer, external :: omp_get_num_threads, omp_get_max_threads, omp_get_thread_num, omp_get_num_procs
  integer, external :: omp_get_thread_limit, omp_get_level, omp_get_active_level
  logical, external :: omp_in_parallel, omp_get_dynamic, omp_get_nested, omp_test_lock
  real(8), external :: omp_get_wtime, omp_get_wtick
end module
