#include "tables/table.hpp"

#include <fmt/core.h>

#include <cmath>
#include <ergode/cholesky.hpp>
#include <ergode/table.hpp>
#include <random>

#include "harness/errors.hpp"
#include "harness/folders.hpp"

namespace ergode::test {
namespace {

using namespace std::string_literals;
using testing::ElementsAre;
using testing::IsEmpty;
using Numbers = std::vector<double>;

core::Table parse(const std::string& text) { return {text, "t.txt"}; }
auto parsing(const std::string& text) {
  return [=] { parse(text); };
}

Numbers numbers_of(const core::Table& table) {
  return {table.view().numbers, table.view().numbers + table.rows() * table.columns()};
}

TEST(Table, ReadsOneTableInEveryDialect) {
  for (const char* text : {
           "z mu\n0.5 -12.25\n1.5 0.001\n",
           "  Z \t MU  \n\n 0.5\t\t-12.25 \n   \n+1.5  1.0D-3",
           "z\tmu\n0,5\t-12,25\n1,5\t1,0e-3\n",
           "z mu\n0,5 -12,25\n1,5 0,001\n",
           "z,mu\n0.5,-12.25\n,\n1.5,1e-3\n,\n",
           "z, mu,\n.5, -12.25,\n1.5, 1e-3,\n",
           "z;mu\n0,5;-12,25\n1,5;0,001\n",
           "\"z\",\"mu\"\n\"0,5\",\"-12,25\"\n\"1,5\",\"0,001\"\n",
           "sep=;\nz;mu\n0.5;-12.25\n1.5;0.001\n",
           "Our data\nTaken in 2024 by us\n\nz mu\n--- ---\n0.5 -12.25\n1.5 0.001\n",
           "Report,\nRows,2\n,\nz,mu\n[-],(mag)\n0.5,-12.25\n1.5,0.001\n",
           "# Made in 2024\n# z mu\n0.5 -12.25 # first\n# 9 9\n1.5 0.001\n",
           "#z\tmu\n#sampler=emcee\n## some words\n## and more\n0.5\t-12.25\n1.5\t0.001\n#complete=1\n",
           "# z mu\n0.5,-12.25\n1.5,0.001\n",
           "% z mu\n% [-] [mag]\n0.5 -12.25\n1.5 0.001\n",
           "# [z] [mu]\n0.5 -12.25\n1.5 0.001\n",
           "```\n| z | mu |\n|---|---:|\n| 0.5 | \u221212.25 |\n|\u00A01.5 | 0.001 |\n```\n",
       }) {
    SCOPED_TRACE(text);
    const core::Table table = parse(text);
    EXPECT_THAT(numbers_of(table), ElementsAre(0.5, -12.25, 1.5, 0.001));
    EXPECT_EQ(table.find_column("z"), 0);
    EXPECT_EQ(table.find_column("Mu"), 1);
  }
}

TEST(Table, ReadsTablesWithoutAHeader) {
  for (const char* text :
       {"0.5 2\n1.5 3\n", "0,5 2\n1,5 3\n", "0.5,2\n1.5,3\n", "0,5;2\n1,5;3\n", "0.5\t\t2\n1.5\t\t3\n",
        "Release 2 of the survey\n0.5 2\n1.5 3\n", "# a note of five words\n0.5, 2\n1.5, 3\n",
        "#n=1\n## two words\n0.5 2\n1.5 3\n"}) {
    SCOPED_TRACE(text);
    const core::Table table = parse(text);
    EXPECT_THAT(numbers_of(table), ElementsAre(0.5, 2, 1.5, 3));
    EXPECT_EQ(table.columns(), 2);
    EXPECT_THAT(table.names(), IsEmpty());
  }
}

TEST(Table, ReadsFilesInOtherEncodings) {
  const Scratch folder;
  std::string utf16 = "\xFF\xFE";
  for (const char c : "h\xF6he\tx\r\n1,5\t2\r\n"s) utf16 += {c, '\0'};
  for (const std::string& bytes : {utf16, "h\xF6he x\r1.5 2\r"s, "\xEF\xBB\xBFhöhe;x\r\n1,5;2\r\n"s}) {
    const core::Table table = core::read_table(folder.write("t.csv", bytes));
    EXPECT_EQ(table.number(0, table.column("höhe")), 1.5);
  }
}

TEST(Table, KeepsTextAndLineNumbers) {
  const core::Table table =
      parse("name,z,note\n\"NGC 1, \"\"A\"\"\",0.5,\"two\nlines\"\n\nAbell 2218 b,1.5,\n");
  EXPECT_EQ(table.text(0, 0), "NGC 1, \"A\"");
  EXPECT_EQ(table.text(0, 2), "two\nlines");
  EXPECT_STREQ(table.view().text(&table.view(), 1, 0), "Abell 2218 b");
  EXPECT_EQ(table.text(1, 2), "");
  EXPECT_EQ(table.where(1).line, 5);
  EXPECT_THAT(parse("name\tvalue at z\nNGC 1234\t0.5\n").names(), ElementsAre("name", "value at z"));
  EXPECT_THAT(parse("z H [km/s] err\n1 2 3\n").names(), ElementsAre("z", "H [km/s]", "err"));
  EXPECT_THAT(parse("# [z] [value at z] [quantity]\n1 2 DV\n").names(),
              ElementsAre("z", "value at z", "quantity"));
  EXPECT_THAT(parse("#name zcmb mb biascor\nbin0 0.1 38\n").names(), ElementsAre("name", "zcmb", "mb"));
}

TEST(Table, ReadsATableOfWordsAlone) {
  const core::Table table = parse("area,neighbour\nfar west,middle\nmiddle,east\n");
  EXPECT_EQ(table.rows(), 2);
  EXPECT_EQ(table.text(0, table.column("area")), "far west");
  EXPECT_THAT(parsing("just some prose\nand no table at all\n"), IsRefusedWith("no row of numbers"));
}

TEST(Table, ReadsExtremeNumbers) {
  const core::Table table = parse("1.5-120 -Inf NaN 1e-400 1e400 0x10 1.2.3 +-1\n");
  EXPECT_EQ(table.number(0, 0), 1.5e-120);
  EXPECT_EQ(table.number(0, 1), -HUGE_VAL);
  EXPECT_TRUE(std::isnan(table.number(0, 2)));
  EXPECT_EQ(table.number(0, 3), 0);
  EXPECT_EQ(table.number(0, 4), HUGE_VAL);
  for (std::size_t column = 5; column < 8; ++column) EXPECT_FALSE(table.is_number(0, column));
}

TEST(Table, NeverDropsARowWithABadCell) {
  for (const std::string bad : {"n/a", "#N/A", "#DIV/0!", "", "about"}) {
    for (const std::string header : {"", "x,y\n"}) {
      const core::Table table = parse(header + bad + ",0.5\n2.5,1.5\n3.5,2.5\n");
      EXPECT_EQ(table.rows(), 3) << header << bad;
      EXPECT_THAT([&] { table.number(0, 0); },
                  IsRefusedWith(header.empty() ? "t.txt:1" : "t.txt:2", "'" + bad + "'"));
    }
  }
  EXPECT_EQ(parse("y\nn/a\n1.5\n").rows(), 2);
}

TEST(Table, RefusesWhatIsBrokenOrAmbiguous) {
  EXPECT_THAT(parsing("x y z\n1 2 3\n4 5\n6 7 8\n"), IsRefusedWith("t.txt:3", "2 cells", "header has 3"));
  EXPECT_THAT(parsing("x y z\n4 5\n1 2 3\n"), IsRefusedWith("t.txt:2", "2 cells"));
  EXPECT_THAT(parsing("x y\n1 2\n3 4 5\n"), IsRefusedWith("t.txt:3", "3 cells"));
  EXPECT_THAT(parsing("1 2\n3 4 5\n6 7 8\n"), IsRefusedWith("t.txt:1", "2 cells"));
  EXPECT_THAT(parsing("1.5,2,3\n4.5,5,6\n7.5,8\n"), IsRefusedWith("t.txt:3", "commas"));
  EXPECT_THAT(parsing("x,y\n1,5,2,5\n3,5,4,5\n"), IsRefusedWith("t.txt:1", "header has 2", "rows have 4"));
  EXPECT_THAT(parsing("x;y\n1,5;2\n1.234;3\n"), IsRefusedWith("t.txt:3", "'1.234'", "'1,5' on line 2"));
  EXPECT_THAT(parsing("x y\n1,234 2\n15,000 3\n"), IsRefusedWith("t.txt:2", "'1,234'", "thousands"));
  EXPECT_THAT(parsing("1,5\n2,5\n"), IsRefusedWith("t.txt:1", "two columns", "header"));
  EXPECT_THAT(parsing(" \n"), IsRefusedWith("t.txt", "empty"));
  EXPECT_THAT(parsing("x y\n"), IsRefusedWith("t.txt:1", "no row"));
}

TEST(Table, AHeaderSettlesWhatACommaMeans) {
  EXPECT_THAT(numbers_of(parse("x\n1,5\n2,5\n")), ElementsAre(1.5, 2.5));
  EXPECT_THAT(numbers_of(parse("x,y\n1,5\n2,5\n")), ElementsAre(1, 5, 2, 5));
  EXPECT_THAT(numbers_of(parse("# x\n1,5\n2,5\n")), ElementsAre(1.5, 2.5));
}

TEST(Table, NamesTheNearestColumn) {
  const core::Table table = parse("redshift a A\n1 2 3\n");
  EXPECT_THAT([&] { table.column("redshfit"); }, IsRefusedWith("t.txt", "'redshift'"));
  EXPECT_THAT([&] { table.column("a"); }, IsRefusedWith("columns 2 and 3"));
  EXPECT_THROW(ergode::Table(table.view(), "t.txt").column("a"), std::runtime_error);
}

/// A random table of reals, as some program might save it.
struct Saved {
  Numbers numbers;
  std::size_t columns;
  std::vector<std::string> preamble, rows;
  std::string separator;

  explicit Saved(std::mt19937_64& random) : columns(2 + random() % 5) {
    const std::vector<std::string> separators = {" ", "   ", "\t", ",", ", ", ";", " ; "};
    separator = separators[random() % separators.size()];
    const bool decimal_comma = separator[0] != ',' && random() % 2, fortran = random() % 2;
    if (random() % 2) preamble.push_back("# from 2 runs");
    if (random() % 2) {
      if (random() % 2) preamble.push_back("Results for 2024");
      preamble.push_back("c0");
      for (std::size_t j = 1; j < columns; ++j) preamble.back() += separator + "c" + std::to_string(j);
    }
    rows.resize(3 + random() % 6);
    for (std::string& row : rows) {
      for (std::size_t j = 0; j < columns; ++j) {
        numbers.push_back(
            std::ldexp(static_cast<double>(static_cast<std::int64_t>(random())), random() % 200 - 160));
        std::string cell = fmt::format("{:.16e}", numbers.back());
        if (decimal_comma) cell[cell.find('.')] = ',';
        if (fortran) cell[cell.find('e')] = 'D';
        row += (j ? separator : "") + cell;
      }
    }
  }

  std::string text() const {
    std::string all;
    for (const auto* part : {&preamble, &rows})
      for (const std::string& line : *part) all += line + "\n";
    return all;
  }
};

TEST(TableProperty, EverySavedTableReadsBackExactly) {
  std::mt19937_64 random(1);
  for (int trial = 0; trial < 2000; ++trial) {
    const Saved saved(random);
    const core::Table table = parse(saved.text());
    ASSERT_EQ(table.columns(), saved.columns) << saved.text();
    ASSERT_EQ(numbers_of(table), saved.numbers) << saved.text();
  }
}

TEST(TableProperty, ARowWithACellTooManyOrTooFewIsNamed) {
  std::mt19937_64 random(2);
  for (int trial = 0; trial < 2000; ++trial) {
    Saved saved(random);
    const std::size_t row = random() % saved.rows.size();
    std::string& text = saved.rows[row];
    text = random() % 2 ? text + saved.separator + "7" : text.substr(0, text.rfind(saved.separator));
    ASSERT_THAT(parsing(saved.text()),
                IsRefusedWith(fmt::format("t.txt:{}:", saved.preamble.size() + row + 1)))
        << saved.text();
  }
}

Numbers matrix_of(const std::string& text, std::uint32_t flags = ERGODE_MATRIX_POSITIVE_DEFINITE,
                  std::size_t order = 0) {
  const core::Value matrix = core::parse_matrix(text, "c.txt", order, flags);
  const auto* values = static_cast<const double*>(matrix.view().data);
  return {values, values + matrix.view().count};
}
auto reading(const std::string& text, std::size_t order = 0) {
  return [=] { matrix_of(text, ERGODE_MATRIX_POSITIVE_DEFINITE, order); };
}

TEST(Matrix, ReadsOneMatrixInEveryForm) {
  for (const char* text :
       {"2 0.5\n0.5 1\n", "2\n2\n0.5\n0.5\n1\n", "2\n2 0.5\n0.5 1\n", "2 2 0.5 0.5 1", "2\n2 0.5 0.5\n1\n",
        "2 0.5 0.5 1\n", "Covariance 2025 release\n\n2;0,5\n0,5;1\n", "2\n2,0\n0,5\n0,5\n1,0\n",
        "# cov\n2.0D0,5D-1\n0.5,1\n", "a b\n2 0.5\n0.5 1\n", ",a,b\na,2,0.5\nb,0.5,1\n", "2\n0.5 1\n"})
    EXPECT_THAT(matrix_of(text), ElementsAre(2, 0.5, 0.5, 1)) << text;
  EXPECT_THAT(matrix_of("2,1\n1,3\n"), ElementsAre(2, 1, 1, 3));
  EXPECT_THAT(matrix_of("0,25\n"), ElementsAre(0.25));
  EXPECT_THAT(matrix_of("1\n4\n"), ElementsAre(4));
  EXPECT_THAT(matrix_of("1 2\n3 4\n", 0), ElementsAre(1, 2, 3, 4));
}

TEST(Matrix, AveragesRoundingAway) {
  const Numbers matrix = matrix_of("1 0.333333\n0.333335 1\n");
  EXPECT_EQ(matrix[1], matrix[2]);
  EXPECT_DOUBLE_EQ(matrix[1], 0.333334);
}

TEST(Matrix, RefusesWhatIsNoCovariance) {
  EXPECT_THAT(reading("# c\n1 0.5\n0.4 1\n"),
              IsRefusedWith("c.txt:3", "not symmetric", "0.4", "line 2 is 0.5"));
  EXPECT_THAT(reading("1 0 0\n0 1 2\n0 2 1\n"), IsRefusedWith("c.txt:3", "not positive definite", "row 3"));
  EXPECT_THAT(reading("0.1 0.3\n0.3 0.9\n"), IsRefusedWith("c.txt:2", "not positive definite"));
  EXPECT_THAT(reading("2\n1\n0\n0\n-1\n"), IsRefusedWith("c.txt:5", "variance is -1"));
  EXPECT_THAT(reading("1 0 0\n0 1\n0 0 1\n"), IsRefusedWith("c.txt:2", "2 values"));
  EXPECT_THAT(reading("1 0\n0 1 0 0\n0 0 1\n"), IsRefusedWith("c.txt:1", "2 values"));
  EXPECT_THAT(reading("1 0 0\n0 1 0\n"), IsRefusedWith("not square", "2 rows of 3"));
  EXPECT_THAT(reading("2\n1\n0\n0\n"), IsRefusedWith("c.txt:1", "4 values, but 3"));
  EXPECT_THAT(reading("1 nan\n0 1\n"), IsRefusedWith("c.txt:1", "finite", "'nan'"));
  EXPECT_THAT(reading("1 0\n0 1\n", 3), IsRefusedWith("2 rows, but 3"));
}

TEST(Cholesky, SolvesDenseAndBandedSystems) {
  // Covariances L L^T of known factors, large enough to span panels.
  constexpr std::size_t order = 61;
  for (const std::size_t band : {order, std::size_t{3}, std::size_t{0}}) {
    const auto factor = [&](std::size_t i, std::size_t j) {
      return j > i || i - j > band ? 0 : i == j ? 2 + std::sin(i) : 0.2 * std::cos(7.0 * i + j * j);
    };
    const Cholesky cholesky(order, [&](std::size_t i, std::size_t j) {
      double sum = 0;
      for (std::size_t k = 0; k <= j; ++k) sum += factor(i, k) * factor(j, k);
      return sum;
    });
    Numbers forward(order), backward(order);
    double log_determinant = 0;
    for (std::size_t i = 0; i < order; ++i) {
      log_determinant += 2 * std::log(factor(i, i));
      for (std::size_t j = 0; j < order; ++j) forward[i] += factor(i, j) * j, backward[i] += factor(j, i) * j;
    }
    cholesky.solve(forward);
    cholesky.solve_transposed(backward);
    for (std::size_t i = 0; i < order; ++i) {
      EXPECT_NEAR(forward[i], i, 1e-11);
      EXPECT_NEAR(backward[i], i, 1e-11);
    }
    EXPECT_NEAR(cholesky.log_determinant(), log_determinant, 1e-11);
  }
}

}  // namespace
}  // namespace ergode::test
