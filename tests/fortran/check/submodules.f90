! A private variable with a value is a constant only if no submodule, present or not, can change it.
module kept
  private
  public :: divide_kept
  integer :: parts = 2
  interface
    module integer function divide_kept()
    end function
  end interface
end module

submodule (kept) kept_code
contains
  module procedure divide_kept
    divide_kept = 10 / parts
  end procedure
end submodule

module changed
  integer, private :: parts = 2
  interface
    module subroutine clear()
    end subroutine
  end interface
contains
  integer function divide_changed()
    divide_changed = 10 / parts !~ division-by-zero
  end function
end module

submodule (changed) changed_code
contains
  module subroutine clear()
    parts = 0
  end subroutine
end submodule

module unseen
  integer, private :: parts = 2
  interface
    module subroutine elsewhere()
    end subroutine
  end interface
contains
  integer function divide_unseen()
    divide_unseen = 10 / parts !~ division-by-zero
  end function
end module

integer function share()
  use omp_lib
  call omp_set_num_threads(4)
  share = 10 / max(1, omp_get_max_threads())
  share = 10 / omp_get_thread_num() !~ division-by-zero
end function
