! Each routine whose name starts with `open_` is within reach of the module's user, and no other is.
module ways
  use iso_c_binding
  implicit none
  private
  public :: box, operator(+), operator(.half.), assignment(=), write(formatted), pick, later, hook
  public :: open_installer, open_caller
  type box
    integer :: n
  end type
  type, public :: tool
    procedure(hidden_callback), pointer, nopass :: action => open_default
  contains
    procedure :: open_bound, renamed => open_renamed
    procedure, private :: hidden_bound
    procedure, private, pass(self) :: open_listed
    generic :: operator(/) => open_listed
    final :: open_final
  end type
  type quiet
  contains
    private
    procedure, nopass :: hidden_by_default
    procedure, nopass, public :: open_exception
  end type
  procedure(hidden_callback), pointer :: hook => null()
  interface box
    module procedure open_constructor
  end interface
  interface operator(+)
    module procedure open_sum
  end interface
  interface operator(.half.)
    module procedure open_half
  end interface
  interface operator(-)
    module procedure hidden_difference
  end interface
  interface assignment(=)
    module procedure open_assignment
  end interface
  interface write(formatted)
    module procedure open_output
  end interface
  interface pick
    module procedure open_specific
  end interface
  interface inner
    module procedure hidden_specific
  end interface
  interface later
    module subroutine open_separate(n)
      integer n
    end subroutine
  end interface
  interface
    module subroutine hidden_separate()
    end subroutine
  end interface
contains
  subroutine open_bound(self); class(tool) self; end subroutine
  subroutine open_renamed(self); class(tool) self; end subroutine
  subroutine hidden_bound(self); class(tool) self; end subroutine
  integer function open_listed(self, n); class(tool), intent(in) :: self; integer, intent(in) :: n; open_listed = n; end function
  subroutine open_final(self); type(tool) self; end subroutine
  subroutine hidden_by_default(); end subroutine
  subroutine open_exception(); end subroutine
  type(box) function open_constructor(x); real x; open_constructor%n = 0; end function
  integer function open_sum(a, b); type(box), intent(in) :: a, b; open_sum = a%n; end function
  integer function open_half(a); type(box), intent(in) :: a; open_half = a%n/2; end function
  integer function hidden_difference(a, b); type(box), intent(in) :: a, b; hidden_difference = a%n; end function
  subroutine open_assignment(a, n); type(box), intent(out) :: a; integer, intent(in) :: n; a%n = n; end subroutine
  subroutine open_output(a, unit, kind, widths, status, message)
    class(box), intent(in) :: a
    integer, intent(in) :: unit, widths(:)
    character(*), intent(in) :: kind
    integer, intent(out) :: status
    character(*), intent(inout) :: message
    status = 0
  end subroutine
  integer function open_specific(n); integer n; open_specific = 1; if (n > 3) open_specific = 2; end function
  subroutine hidden_specific(); end subroutine
  subroutine open_to_c() bind(c); end subroutine
  subroutine open_default(); end subroutine
  subroutine open_pointed(); end subroutine
  subroutine open_kept(); end subroutine
  subroutine open_passed(); end subroutine
  subroutine hidden_callback(); end subroutine
  subroutine hidden_runner(work); procedure(hidden_callback) work; call work(); end subroutine
  subroutine hidden_keeper(work); procedure(hidden_callback) work; hook => work; end subroutine
  subroutine open_installer()
    if (.not. associated(hook, hidden_callback)) hook => open_pointed
    call hidden_runner(hidden_callback)
    call hidden_keeper(open_kept)
  end subroutine
  subroutine open_caller(theirs)
    external theirs
    call theirs(open_passed, open_internal)
    call hidden_internal()
  contains
    subroutine open_internal(); end subroutine
    subroutine hidden_internal(); end subroutine
  end subroutine
end module

submodule (ways) bodies
contains
  module procedure open_separate
  end procedure
  module procedure hidden_separate
  end procedure
end submodule
