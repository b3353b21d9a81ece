! Strings.

! Negative, zero or positive, with the shorter string padded with blanks.
integer function text_compare(a, b) result(order)
  character(*), intent(in) :: a, b
  integer(8) :: i
  do i = 1, min(len(a, 8), len(b, 8))
    order = ichar(a(i:i)) - ichar(b(i:i))
    if (order /= 0) return
  end do
  do i = len(b, 8) + 1, len(a, 8)
    order = ichar(a(i:i)) - ichar(' ')
    if (order /= 0) return
  end do
  do i = len(a, 8) + 1, len(b, 8)
    order = ichar(' ') - ichar(b(i:i))
    if (order /= 0) return
  end do
  order = 0
end

elemental integer(8) function text_len_trim(text) result(last)
  character(*), intent(in) :: text
  do last = len(text, 8), 1, -1
    if (text(last:last) /= ' ') return
  end do
  last = 0
end

elemental integer(8) function text_index(text, part, back) result(at)
  character(*), intent(in) :: text, part
  logical, value :: back
  integer(8) :: i, j, last
  last = len(text, 8) - len(part, 8) + 1
  starts: do i = 1, last
    at = merge(last + 1 - i, i, back)
    do j = 1, len(part, 8)
      if (ichar(text(at + j - 1:)) /= ichar(part(j:))) cycle starts
    end do
    return
  end do starts
  at = 0
end

elemental integer(8) function text_scan(text, set, back) result(at)
  character(*), intent(in) :: text, set
  logical, value :: back
  integer(8) :: i
  do i = 1, len(text, 8)
    at = merge(len(text, 8) + 1 - i, i, back)
    if (index(set, text(at:at)) /= 0) return
  end do
  at = 0
end

elemental integer(8) function text_verify(text, set, back) result(at)
  character(*), intent(in) :: text, set
  logical, value :: back
  integer(8) :: i
  do i = 1, len(text, 8)
    at = merge(len(text, 8) + 1 - i, i, back)
    if (index(set, text(at:at)) == 0) return
  end do
  at = 0
end

subroutine text_adjustl(adjusted, text)
  character(*) :: adjusted, text
  adjusted = text(max(verify(text, ' '), 1):)
end

subroutine text_adjustr(adjusted, text)
  character(*) :: adjusted, text
  adjusted = ' '
  adjusted(len(text) - len_trim(text) + 1:) = text
end

