! Smooths each column of a field, and returns the largest change.
subroutine smooth(rows, columns, field, change)
  integer, intent(in) :: rows, columns
  real, intent(inout) :: field(rows, columns), change
  integer :: i, j
  real :: mean
  do j = 1, columns
    do i = 2, rows
      mean = (field(i - 1, j) + field(i, j))/2
      change = max(change, abs(mean - field(i, j)))
      field(i, j) = mean
    end do
  end do
end subroutine
