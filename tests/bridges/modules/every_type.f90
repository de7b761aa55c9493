! Sends each type through the block and back. Returns the number of the first check that fails.
function execute(block) result(status)
  use cosmosis_modules
  implicit none
  integer(cosmosis_block), value :: block
  integer(cosmosis_status) :: status
  integer, allocatable :: counts(:), table(:, :)
  integer :: checks, n
  logical :: flag
  complex(8) :: wave
  real(8) :: a
  character(16) :: text
  character(2) :: too_short

  status = 0
  checks = 0
  call gives(0, datablock_get_double(block, test_parameters_section, "a", a))
  call gives(8, datablock_get_int(block, test_parameters_section, "a", n))
  call gives(5, datablock_get_int(block, test_parameters_section, "absent", n))

  call gives(0, datablock_get_logical_default(block, "s", "flag", .true., flag))
  call holds(flag)
  call gives(6, datablock_put_logical(block, "s", "flag", .false.))
  call gives(0, datablock_replace_logical(block, "s", "flag", .false.))
  call gives(0, datablock_get_logical(block, "s   ", "flag   ", flag))
  call holds(.not. flag)

  call gives(0, datablock_put_complex(block, "s", "wave", (1d0, -2d0)))
  call gives(0, datablock_get_complex(block, "s", "wave", wave))
  call holds(wave == (1d0, -2d0))

  call gives(0, datablock_put_string(block, "s", "text", "Two words   "))
  call gives(0, datablock_get_string(block, "s", "text", text))
  call holds(text == "Two words")
  call gives(12, datablock_get_string(block, "s", "text", too_short))
  call gives(0, datablock_put_metadata(block, "s", "wave", "unit", "Mpc"))
  call gives(0, datablock_get_metadata(block, "s", "wave", "unit", text))
  call holds(text == "Mpc")

  table = reshape([1, 2, 3, 4, 5, 6], [2, 3])
  call gives(0, datablock_put_int_array_1d(block, "s", "row", table(2, :)))
  call gives(0, datablock_get_int_array_1d(block, "s", "row", counts, n))
  call holds(n == 3 .and. all(counts == [2, 4, 6]))
  call gives(3, datablock_get_array_length(block, "s", "row"))
  call gives(0, datablock_put_int_array_2d(block, "s", "table", transpose(table)))
  call gives(0, datablock_get_int_array_2d(block, "s", "table", table))
  call holds(size(table, 1) == 3 .and. all(table(:, 2) == [2, 4, 6]))

  call holds(datablock_has_section(block, "S"))
  call holds(.not. datablock_has_value(block, "s", "absent"))
  call gives(0, datablock_put_double(block, likelihoods_section, "types_like", -a))

contains

  subroutine holds(truth)
    logical, intent(in) :: truth
    checks = checks + 1
    if (status == 0 .and. .not. truth) status = checks
  end subroutine holds

  subroutine gives(expected, found)
    integer, intent(in) :: expected, found
    call holds(found == expected)
  end subroutine gives

end function execute
