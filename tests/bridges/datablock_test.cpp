// The C and C++ interfaces, on blocks of their own. Statuses are numbers here: compiled modules depend on
// them.
#include "datablock/datablock.hh"

#include <gmock/gmock.h>

#include <cstdlib>

namespace {

using testing::ElementsAre;

class CDataBlock : public testing::Test {
 protected:
  ~CDataBlock() override { destroy_c_datablock(block); }
  c_datablock* block = make_c_datablock();
  double real = 0;
  int count = 0;
};

std::string taken(char* text) {
  const std::string copy = text;
  std::free(text);
  return copy;
}

TEST_F(CDataBlock, PutAndReplaceCheckTheKeyAndConvertNothing) {
  EXPECT_EQ(c_datablock_get_double(block, "s", "x", &real), 3);
  EXPECT_EQ(c_datablock_put_int(block, "S", "N", 3), 0);
  EXPECT_EQ(c_datablock_get_double(block, "s", "x", &real), 5);
  EXPECT_EQ(c_datablock_get_double(block, "s", "n", &real), 8);
  EXPECT_EQ(c_datablock_put_int(block, "s", "n", 4), 6);
  EXPECT_EQ(c_datablock_replace_double(block, "s", "n", 4), 8);
  EXPECT_EQ(c_datablock_replace_int(block, "s", "m", 4), 5);
  EXPECT_EQ(c_datablock_replace_int(block, "s", "n", 4), 0);
  EXPECT_EQ(c_datablock_get_int(block, "s", "n", &count), 0);
  EXPECT_EQ(count, 4);
}

TEST_F(CDataBlock, NullArgumentsHaveTheirOwnStatuses) {
  double* values = nullptr;
  EXPECT_EQ(c_datablock_get_double(nullptr, "s", "x", &real), 1);
  EXPECT_EQ(c_datablock_get_double(block, nullptr, "x", &real), 2);
  EXPECT_EQ(c_datablock_get_double(block, "s", nullptr, &real), 4);
  EXPECT_EQ(c_datablock_get_double(block, "s", "x", nullptr), 7);
  EXPECT_EQ(c_datablock_put_string(block, "s", "x", nullptr), 7);
  EXPECT_EQ(c_datablock_get_double_array_1d(block, "s", "x", &values, nullptr), 10);
  EXPECT_EQ(c_datablock_put_double_array(block, "s", "x", &real, 2, nullptr), 16);
  EXPECT_EQ(c_datablock_num_sections(nullptr), -1);
  EXPECT_STREQ(datablock_status_str(DBS_EXTENTS_NULL), "DBS_EXTENTS_NULL");
}

TEST_F(CDataBlock, ADefaultIsStored) {
  EXPECT_EQ(c_datablock_get_double_default(block, "s", "x", 1.5, &real), 0);
  EXPECT_EQ(c_datablock_get_double_default(block, "s", "x", 9, &real), 0);
  EXPECT_EQ(real, 1.5);
  EXPECT_EQ(c_datablock_get_int_default(block, "s", "x", 2, &count), 8);
  char* text = nullptr;
  ASSERT_EQ(c_datablock_get_string_default(block, "s", "text", "Kept", &text), 0);
  EXPECT_EQ(taken(text), "Kept");
  EXPECT_TRUE(c_datablock_has_value(block, "s", "text"));
}

TEST_F(CDataBlock, Vectors) {
  const int given[] = {1, -2, 3};
  int found[3] = {}, *allocated = nullptr;
  EXPECT_EQ(c_datablock_put_int_array_1d(block, "s", "v", given, 0), 11);
  EXPECT_EQ(c_datablock_put_int_array_1d(block, "s", "v", given, 3), 0);
  EXPECT_EQ(c_datablock_get_int_array_1d_preallocated(block, "s", "v", found, &count, 2), 12);
  EXPECT_EQ(c_datablock_get_int_array_1d_preallocated(block, "s", "v", found, &count, 3), 0);
  EXPECT_THAT(found, ElementsAre(1, -2, 3));
  EXPECT_EQ(c_datablock_replace_int_array_1d(block, "s", "v", given + 1, 2), 0);
  ASSERT_EQ(c_datablock_get_int_array_1d(block, "s", "v", &allocated, &count), 0);
  EXPECT_THAT(std::vector(allocated, allocated + count), ElementsAre(-2, 3));
  std::free(allocated);
  EXPECT_EQ(c_datablock_get_array_length(block, "s", "v"), 2);
  EXPECT_EQ(c_datablock_get_array_length(block, "s", "w"), -1);
  EXPECT_EQ(c_datablock_get_int(block, "s", "v", &count), 8);
}

TEST_F(CDataBlock, ArraysCheckRankAndExtents) {
  const double given[] = {1, 2, 3, 4, 5, 6};
  const int extents[] = {2, 3}, swapped[] = {3, 2}, cube[] = {2, 3, 1};
  double found[6] = {};
  int shape[2] = {};
  datablock_type_t type;
  EXPECT_EQ(c_datablock_put_double_array(block, "s", "m", given, 0, extents), 13);
  ASSERT_EQ(c_datablock_put_double_array(block, "s", "m", given, 2, extents), 0);
  EXPECT_EQ(c_datablock_get_double_array_shape(block, "s", "m", 2, shape), 0);
  EXPECT_THAT(shape, ElementsAre(2, 3));
  EXPECT_EQ(c_datablock_get_double_array(block, "s", "m", found, 3, cube), 15);
  EXPECT_EQ(c_datablock_get_double_array(block, "s", "m", found, 2, swapped), 17);
  EXPECT_EQ(c_datablock_get_double_array(block, "s", "m", found, 2, extents), 0);
  EXPECT_THAT(found, testing::ElementsAreArray(given));
  EXPECT_EQ(c_datablock_get_type(block, "s", "m", &type), 0);
  EXPECT_EQ(type, 10);
}

TEST_F(CDataBlock, AGridRefusesOtherAxesAndASecondPut) {
  double x[] = {1, 2}, row[] = {7, 8}, *rows[] = {row, row}, *first, *second, **z;
  ASSERT_EQ(c_datablock_put_double_grid(block, "s", "X", 2, x, "y", 2, x, "z", rows), 0);
  EXPECT_EQ(c_datablock_put_double_grid(block, "s", "x", 2, x, "y", 2, x, "w", rows), 6);
  EXPECT_EQ(c_datablock_get_double_grid(block, "s", "x", &count, &first, "x", &count, &second, "z", &z), 8);
  row[1] = 9;
  ASSERT_EQ(c_datablock_replace_double_grid(block, "s", "x", 2, x, "y", 2, x, "z", rows), 0);
  ASSERT_EQ(c_datablock_get_double_grid(block, "s", "y", &count, &first, "x", &count, &second, "z", &z), 0);
  EXPECT_EQ(z[1][0], 9);
  std::free(first);
  std::free(second);
  deallocate_2d_double(&z, 2);
}

TEST_F(CDataBlock, MetadataNeedsItsValue) {
  char* text = nullptr;
  c_datablock_put_double(block, "s", "x", 1);
  EXPECT_EQ(c_datablock_put_metadata(block, "s", "y", "unit", "Mpc"), 5);
  EXPECT_EQ(c_datablock_put_metadata(block, "s", "x", "unit", "Mpc"), 0);
  EXPECT_EQ(c_datablock_replace_metadata(block, "s", "x", "unit", "Gpc"), 0);
  ASSERT_EQ(c_datablock_get_string(block, "s", "cosmosis_metadata:x:unit:", &text), 0);
  EXPECT_EQ(taken(text), "Gpc");
}

TEST_F(CDataBlock, SectionsAreSortedCopiedAndDeleted) {
  c_datablock_put_int(block, "M", "Y", 1);
  c_datablock_put_string(block, "M", "X", "text");
  EXPECT_EQ(c_datablock_copy_section(block, "m", "a"), 0);
  EXPECT_EQ(c_datablock_copy_section(block, "m", "a"), 6);
  EXPECT_EQ(c_datablock_num_sections(block), 2);
  EXPECT_STREQ(c_datablock_get_section_name(block, 0), "a");
  EXPECT_STREQ(c_datablock_get_value_name_by_section_index(block, 1, 1), "y");
  EXPECT_EQ(c_datablock_get_value_name(block, "a", 2), nullptr);
  c_datablock* clone = clone_c_datablock(block);
  EXPECT_EQ(c_datablock_delete_section(block, "M"), 0);
  EXPECT_EQ(c_datablock_delete_section(block, "m"), 3);
  EXPECT_EQ(c_datablock_num_values(block, "m"), -1);
  EXPECT_EQ(c_datablock_num_values(clone, "m"), 2);
  EXPECT_EQ(destroy_c_datablock(clone), 0);
}

template <class T>
void expect_round_trip(const T& first, const T& second) {
  cosmosis::DataBlock block;
  ASSERT_EQ(block.put_val("s", "x", first), 0);
  const cosmosis::DataBlock copy = block;
  ASSERT_EQ(block.replace_val("s", "x", second), 0);
  EXPECT_TRUE(copy.view<T>("s", "x") == first);
  EXPECT_TRUE(block.view<T>("s", "x") == second);
}

TEST(CppDataBlock, EveryTypeComesBack) {
  expect_round_trip(true, false);
  expect_round_trip<cosmosis::complex_t>({1, 2}, {3, 4});
  expect_round_trip<std::string>("a", "b c");
  expect_round_trip<std::vector<int>>({1}, {2, 3});
  expect_round_trip<std::vector<cosmosis::complex_t>>({{1, 2}}, {{3, 4}, {5, 6}});
  expect_round_trip<std::vector<std::string>>({"a"}, {"b", "c"});
  expect_round_trip<cosmosis::ndarray<int>>({{1, 2}, {1, 2}}, {{3, 4}, {2, 1, 1}});
}

TEST(CppDataBlock, IsAlsoACBlock) {
  cosmosis::DataBlock block;
  int value = 0;
  EXPECT_EQ(block.get_val("s", "n", 7, value), 0);
  EXPECT_EQ(c_datablock_replace_int(&block, "s", "n", value + 1), 0);
  EXPECT_EQ(block.view<int>("s", "n"), 8);
  EXPECT_THROW(block.view<double>("s", "n"), cosmosis::DataBlock::BadDataBlockAccess);
}

}  // namespace
