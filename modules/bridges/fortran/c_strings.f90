! Between Fortran's padded strings and C's terminated ones.
module ergode_c_strings
  use iso_c_binding
  implicit none
  private
  public :: to_c, from_c

  interface
    integer(c_size_t) function strlen(text) bind(c)
      import
      type(c_ptr), value :: text
    end function strlen

    subroutine c_free(memory) bind(c, name="free")
      import
      type(c_ptr), value :: memory
    end subroutine c_free
  end interface

contains

  pure function to_c(text)
    character(*), intent(in) :: text
    character(len_trim(text) + 1, c_char) :: to_c
    to_c = trim(text) // c_null_char
  end function to_c

  ! Copies and frees a string that a getter allocated. One that does not fit is cut, and sets the status.
  subroutine from_c(allocated_text, text, status)
    type(c_ptr), intent(in) :: allocated_text
    character(*), intent(inout) :: text
    integer(c_int), intent(inout) :: status
    integer(c_int), parameter :: size_insufficient = 12
    character(kind=c_char), pointer :: letters(:)
    integer :: i

    if (.not. c_associated(allocated_text)) return
    call c_f_pointer(allocated_text, letters, [strlen(allocated_text)])
    text = ""
    do i = 1, min(size(letters), len(text))
      text(i:i) = letters(i)
    end do
    if (size(letters) > len(text)) status = size_insufficient
    call c_free(allocated_text)
  end subroutine from_c

end module ergode_c_strings
