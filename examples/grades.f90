! The letter for the mark in one course, from 0 to 100. A low mark may get a small bonus.
character function grade(marks, course, bonus)
  implicit none
  integer, intent(in) :: marks(:), course
  integer, intent(in), optional :: bonus
  character, parameter :: letters(0:4) = ['E', 'D', 'C', 'B', 'A']
  integer :: mark

  grade = '?'
  if (course < 1 .or. course > size(marks)) return
  if (marks(course) < 0 .or. marks(course) > 100) return
  mark = marks(course)
  if (mark < 40) mark = mark + min(max(bonus, 0), 5)
  grade = letters(mark/20)
end function
