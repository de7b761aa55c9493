! See relay.c.
module relay_settings
  implicit none
  type settings
    character(64) :: from, to
    real(8) :: scale
  end type settings
end module relay_settings

function setup(options) result(config)
  use cosmosis_modules
  use relay_settings
  implicit none
  integer(cosmosis_block), value :: options
  type(c_ptr) :: config
  type(settings), pointer :: relay
  integer(cosmosis_status) :: status

  allocate(relay)
  status = datablock_get_string_default(options, option_section, "from", "", relay%from)
  status = datablock_get_string(options, option_section, "to", relay%to)
  status = datablock_get_double_default(options, option_section, "scale", 1d0, relay%scale)
  config = c_loc(relay)
end function setup

function execute(block, config) result(status)
  use cosmosis_modules
  use relay_settings
  implicit none
  integer(cosmosis_block), value :: block
  type(c_ptr), value :: config
  integer(cosmosis_status) :: status
  type(settings), pointer :: relay
  real(8), allocatable :: k(:), z(:), p(:, :)
  real(8) :: a

  call c_f_pointer(config, relay)
  status = datablock_get_double(block, test_parameters_section, "a", a)
  if (status /= 0) return
  if (relay%from /= "") then
    status = datablock_get_double_grid(block, relay%from, "K", k, "Z", z, "P", p)
    if (status == 0) status = datablock_put_double(block, relay%to, "corner", p(size(k), 1))
    if (status == 0) status = datablock_get_double_grid(block, relay%from, "z", z, "k", k, "p", p)
    if (status == 0) status = datablock_put_double(block, relay%to, "swapped", p(1, size(k)))
    return
  end if
  k = [1, 2, 3]
  z = [10, 20]
  p = relay%scale * a * spread(k, 2, 2) + spread(z, 1, 3)
  status = datablock_put_double_grids(block, relay%to, "k", k, "z", z, "twice", 2 * p, "p", p)
  status = status + datablock_put_double(block, likelihoods_section, "fortran_like", -a * a)
end function execute
