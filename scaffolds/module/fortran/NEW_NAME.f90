! Fits a straight line to a table of x, y and error, in that order, through the CosmoSIS interface.
module straight_line_fit
  use cosmosis_modules
  implicit none

  type measurements
    real(8), allocatable :: x(:), y(:), error(:)
  end type measurements

contains

  ! Once, before sampling. The file's path is relative to the working directory.
  function setup(options) result(config) bind(c)
    integer(cosmosis_block), value :: options
    type(c_ptr) :: config
    type(measurements), pointer :: table
    character(1024) :: path, line
    real(8) :: row(3)
    integer :: unit, status

    if (datablock_get_string(options, option_section, "data", path) /= 0) error stop "the option data is required"
    allocate(table)
    allocate(table%x(0), table%y(0), table%error(0))
    open(newunit=unit, file=path, status="old", action="read")
    do
      read(unit, "(a)", iostat=status) line
      if (status /= 0) exit
      if (line == "" .or. index(adjustl(line), "#") == 1) cycle
      read(line, *, iostat=status) row
      if (status /= 0 .and. size(table%x) == 0) cycle ! the header
      if (status /= 0) error stop trim(path) // ": not a row of x, y and error: " // trim(line)
      table%x = [table%x, row(1)]
      table%y = [table%y, row(2)]
      table%error = [table%error, row(3)]
    end do
    close(unit)
    if (size(table%x) == 0) error stop trim(path) // " has no row of x, y and error"
    config = c_loc(table)
  end function setup

  ! At each point. A status other than 0 is a failure.
  function execute(block, config) result(status) bind(c)
    integer(cosmosis_block), value :: block
    type(c_ptr), value :: config
    integer(cosmosis_status) :: status
    type(measurements), pointer :: table
    real(8) :: slope, intercept, chi2

    call c_f_pointer(config, table)
    status = datablock_get_double(block, "line", "slope", slope)
    if (status == 0) status = datablock_get_double(block, "line", "intercept", intercept)
    if (status /= 0) return
    chi2 = sum(((table%y - slope * table%x - intercept) / table%error)**2)
    status = datablock_put_double(block, likelihoods_section, "NEW_NAME_like", -0.5d0 * chi2)
  end function execute

end module straight_line_fit
