! The wrappers for strings and metadata, and for asking what the block holds.
module ergode_strings
  use cosmosis_types
  use ergode_c_strings
  implicit none
  private
  public :: datablock_get_string, datablock_get_string_default, datablock_put_string, datablock_replace_string
  public :: datablock_get_metadata, datablock_put_metadata, datablock_replace_metadata
  public :: datablock_has_value, datablock_has_section, datablock_num_sections, datablock_get_array_length

  abstract interface
    integer(c_int) function string_writer(block, section, name, value) bind(c)
      import
      integer(c_size_t), value :: block
      character(kind=c_char) :: section(*), name(*), value(*)
    end function string_writer

    integer(c_int) function metadata_writer(block, section, name, key, value) bind(c)
      import
      integer(c_size_t), value :: block
      character(kind=c_char) :: section(*), name(*), key(*), value(*)
    end function metadata_writer

    ! Takes one more string, a default or a key, and allocates the result.
    integer(c_int) function reader_with(block, section, name, text, value) bind(c)
      import
      integer(c_size_t), value :: block
      character(kind=c_char) :: section(*), name(*), text(*)
      type(c_ptr) :: value
    end function reader_with
  end interface
  procedure(string_writer), bind(c) :: c_datablock_put_string, c_datablock_replace_string
  procedure(metadata_writer), bind(c) :: c_datablock_put_metadata, c_datablock_replace_metadata
  procedure(reader_with), bind(c) :: c_datablock_get_string_default, c_datablock_get_metadata

  interface
    integer(c_int) function c_datablock_get_string(block, section, name, value) bind(c)
      import
      integer(c_size_t), value :: block
      character(kind=c_char) :: section(*), name(*)
      type(c_ptr) :: value
    end function c_datablock_get_string

    integer(c_int) function c_datablock_get_array_length(block, section, name) bind(c)
      import
      integer(c_size_t), value :: block
      character(kind=c_char) :: section(*), name(*)
    end function c_datablock_get_array_length

    logical(c_bool) function c_datablock_has_value(block, section, name) bind(c)
      import
      integer(c_size_t), value :: block
      character(kind=c_char) :: section(*), name(*)
    end function c_datablock_has_value

    logical(c_bool) function c_datablock_has_section(block, section) bind(c)
      import
      integer(c_size_t), value :: block
      character(kind=c_char) :: section(*)
    end function c_datablock_has_section

    integer(c_int) function c_datablock_num_sections(block) bind(c)
      import
      integer(c_size_t), value :: block
    end function c_datablock_num_sections
  end interface

contains

  integer(cosmosis_status) function datablock_get_string(block, section, name, value) result(status)
    integer(cosmosis_block), intent(in) :: block
    character(*) :: section, name, value
    type(c_ptr) :: found
    found = c_null_ptr
    status = c_datablock_get_string(block, to_c(section), to_c(name), found)
    call from_c(found, value, status)
  end function datablock_get_string

  integer(cosmosis_status) function datablock_get_string_default(block, section, name, default, value) &
      result(status)
    integer(cosmosis_block), intent(in) :: block
    character(*) :: section, name, default, value
    type(c_ptr) :: found
    found = c_null_ptr
    status = c_datablock_get_string_default(block, to_c(section), to_c(name), to_c(default), found)
    call from_c(found, value, status)
  end function datablock_get_string_default

  integer(cosmosis_status) function datablock_put_string(block, section, name, value) result(status)
    integer(cosmosis_block), intent(in) :: block
    character(*), intent(in) :: section, name, value
    status = c_datablock_put_string(block, to_c(section), to_c(name), to_c(value))
  end function datablock_put_string

  integer(cosmosis_status) function datablock_replace_string(block, section, name, value) result(status)
    integer(cosmosis_block), intent(in) :: block
    character(*), intent(in) :: section, name, value
    status = c_datablock_replace_string(block, to_c(section), to_c(name), to_c(value))
  end function datablock_replace_string

  integer(cosmosis_status) function datablock_get_metadata(block, section, name, key, value) result(status)
    integer(cosmosis_block), intent(in) :: block
    character(*) :: section, name, key, value
    type(c_ptr) :: found
    found = c_null_ptr
    status = c_datablock_get_metadata(block, to_c(section), to_c(name), to_c(key), found)
    call from_c(found, value, status)
  end function datablock_get_metadata

  integer(cosmosis_status) function datablock_put_metadata(block, section, name, key, value) result(status)
    integer(cosmosis_block), intent(in) :: block
    character(*), intent(in) :: section, name, key, value
    status = c_datablock_put_metadata(block, to_c(section), to_c(name), to_c(key), to_c(value))
  end function datablock_put_metadata

  integer(cosmosis_status) function datablock_replace_metadata(block, section, name, key, value) result(status)
    integer(cosmosis_block), intent(in) :: block
    character(*), intent(in) :: section, name, key, value
    status = c_datablock_replace_metadata(block, to_c(section), to_c(name), to_c(key), to_c(value))
  end function datablock_replace_metadata

  logical function datablock_has_value(block, section, name)
    integer(cosmosis_block), intent(in) :: block
    character(*), intent(in) :: section, name
    datablock_has_value = c_datablock_has_value(block, to_c(section), to_c(name))
  end function datablock_has_value

  logical function datablock_has_section(block, section)
    integer(cosmosis_block), intent(in) :: block
    character(*), intent(in) :: section
    datablock_has_section = c_datablock_has_section(block, to_c(section))
  end function datablock_has_section

  integer function datablock_num_sections(block)
    integer(cosmosis_block), intent(in) :: block
    datablock_num_sections = c_datablock_num_sections(block)
  end function datablock_num_sections

  integer function datablock_get_array_length(block, section, name)
    integer(cosmosis_block), intent(in) :: block
    character(*), intent(in) :: section, name
    datablock_get_array_length = c_datablock_get_array_length(block, to_c(section), to_c(name))
  end function datablock_get_array_length

end module ergode_strings
