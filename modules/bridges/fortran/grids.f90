! The wrappers for grids: z(nx, ny) on two axes. The block holds z with its extents reversed, so the string
! that records the order of the axes names y first.
module ergode_grids
  use cosmosis_types
  use ergode_double_arrays_1d
  use ergode_double_arrays_2d
  use ergode_strings
  implicit none
  private
  public :: datablock_get_double_grid, datablock_put_double_grid, datablock_put_double_grids

  character(*), parameter :: marker = "_cosmosis_order_"
  integer(cosmosis_status), parameter :: wrong_value_type = 8, extents_mismatch = 17

contains

  integer(cosmosis_status) function datablock_get_double_grid(block, section, x_name, x, y_name, y, z_name, z) &
      result(status)
    integer(cosmosis_block), intent(in) :: block
    character(*), intent(in) :: section, x_name, y_name, z_name
    real(c_double), allocatable, intent(inout) :: x(:), y(:), z(:, :)
    character(1024) :: order

    status = datablock_get_double_array_1d(block, section, x_name, x)
    if (status == 0) status = datablock_get_double_array_1d(block, section, y_name, y)
    if (status == 0) status = datablock_get_double_array_2d(block, section, z_name, z)
    if (status == 0) status = datablock_get_string(block, section, marker // z_name, order)
    if (status /= 0) return
    if (lower_case(order) == order_of(x_name, y_name)) then
      z = transpose(z)
    else if (lower_case(order) /= order_of(y_name, x_name)) then
      status = wrong_value_type
      return
    end if
    if (any(shape(z) /= [size(x), size(y)])) status = extents_mismatch
  end function datablock_get_double_grid

  integer(cosmosis_status) function datablock_put_double_grid(block, section, x_name, x, y_name, y, z_name, z) &
      result(status)
    integer(cosmosis_block), intent(in) :: block
    character(*), intent(in) :: section, x_name, y_name, z_name
    real(c_double), intent(in) :: x(:), y(:), z(:, :)

    status = put_axis(block, section, x_name, x)
    if (status == 0) status = put_axis(block, section, y_name, y)
    if (status == 0 .and. any(shape(z) /= [size(x), size(y)])) status = extents_mismatch
    if (status == 0) status = datablock_put_double_array_2d(block, section, z_name, z)
    if (status == 0) status = datablock_put_string(block, section, marker // z_name, order_of(y_name, x_name))
  end function datablock_put_double_grid

  ! Up to ten grids on the same axes.
  integer(cosmosis_status) function datablock_put_double_grids(block, section, x_name, x, y_name, y, &
      z1_name, z1, z2_name, z2, z3_name, z3, z4_name, z4, z5_name, z5, &
      z6_name, z6, z7_name, z7, z8_name, z8, z9_name, z9, z10_name, z10) result(status)
    integer(cosmosis_block), intent(in) :: block
    character(*), intent(in) :: section, x_name, y_name
    real(c_double), intent(in) :: x(:), y(:)
    character(*), optional, intent(in) :: z1_name, z2_name, z3_name, z4_name, z5_name
    character(*), optional, intent(in) :: z6_name, z7_name, z8_name, z9_name, z10_name
    real(c_double), dimension(:, :), optional, intent(in) :: z1, z2, z3, z4, z5, z6, z7, z8, z9, z10

    status = 0
    call add(z1_name, z1)
    call add(z2_name, z2)
    call add(z3_name, z3)
    call add(z4_name, z4)
    call add(z5_name, z5)
    call add(z6_name, z6)
    call add(z7_name, z7)
    call add(z8_name, z8)
    call add(z9_name, z9)
    call add(z10_name, z10)

  contains

    subroutine add(z_name, z)
      character(*), optional, intent(in) :: z_name
      real(c_double), optional, intent(in) :: z(:, :)
      if (status /= 0 .or. .not. (present(z_name) .and. present(z))) return
      status = datablock_put_double_grid(block, section, x_name, x, y_name, y, z_name, z)
    end subroutine add

  end function datablock_put_double_grids

  ! Grids may share an axis, so finding the same one in the block is no fault.
  integer(cosmosis_status) function put_axis(block, section, name, axis) result(status)
    integer(cosmosis_block), intent(in) :: block
    character(*), intent(in) :: section, name
    real(c_double), intent(in) :: axis(:)
    real(c_double), allocatable :: present_axis(:)

    if (datablock_has_value(block, section, name)) then
      status = datablock_get_double_array_1d(block, section, name, present_axis)
      if (status /= 0) return
      if (size(present_axis) == size(axis)) then
        if (all(present_axis == axis)) return
      end if
    end if
    status = datablock_put_double_array_1d(block, section, name, axis)
  end function put_axis

  pure function order_of(first, second)
    character(*), intent(in) :: first, second
    character(len_trim(first) + len(marker) + len_trim(second)) :: order_of
    order_of = lower_case(trim(first) // marker // trim(second))
  end function order_of

  pure function lower_case(text)
    character(*), intent(in) :: text
    character(len(text)) :: lower_case
    integer :: i
    lower_case = text
    do i = 1, len_trim(text)
      if (lge(text(i:i), "A") .and. lle(text(i:i), "Z")) lower_case(i:i) = achar(iachar(text(i:i)) + 32)
    end do
  end function lower_case

end module ergode_grids
