/* Ergode's binary interface: all that passes between the program (the host) and a module or a sampler.
 *
 * A library exports one function, ergode_entry. The interface only grows:
 *   - A struct that begins with `size` may gain fields at its end. Whoever fills it sets `size` to its
 *     sizeof; a reader uses a later field only if `size` covers it. ergode_value never changes.
 *   - An optional feature is a table of functions, asked for by an id such as "ergode.feature/1".
 *     An unknown id gives NULL.
 *   - ERGODE_ABI_VERSION rises with each new field, flag or status, and a host refuses a library that is
 *     newer than itself. So a library may use all that its copy of this file shows. Unused bits are 0.
 * The structs that the host passes in are parts of larger ones: never copy one, nor make your own.
 * No exception or longjmp may cross this boundary. Strings are UTF-8 and end with a zero byte. Memory
 * belongs to the side that made it, and arguments are borrowed for the call unless a comment says more. */
#ifndef ERGODE_ABI_H
#define ERGODE_ABI_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define ERGODE_ABI_VERSION 1
#define ERGODE_EXPORT __attribute__((visibility("default")))

/* ---- Outcomes and values ---- */

typedef int32_t ergode_status;
enum {
  ERGODE_OK = 0,
  ERGODE_REJECTED = 1,    /* from a module: the likelihood is zero here, and nothing is at fault */
  ERGODE_FAILED = 2,      /* an error; whoever found it has passed its message to `error` */
  ERGODE_INTERRUPTED = 3, /* from the host: the run is ending, so return this status at once */
  ERGODE_FINISHED = 4,    /* only from a sampler's step: this chain has no more to do */
  ERGODE_DECLINED = 5     /* only from a module's run: a failure that is its usual way to refuse a point */
};

typedef uint32_t ergode_type;
enum {
  ERGODE_ABSENT = 0,
  ERGODE_REAL = 1,    /* double */
  ERGODE_INTEGER = 2, /* int64_t */
  ERGODE_BOOLEAN = 3, /* uint8_t, 0 or 1 */
  ERGODE_STRING = 4,  /* const char* */
  ERGODE_COMPLEX = 5  /* two doubles: the real part, then the imaginary */
};

/* A view of a scalar (rank 0, count 1) or of a row-major array. */
typedef struct ergode_value {
  ergode_type type;
  uint32_t rank;
  size_t count;        /* the product of the shape */
  const size_t* shape; /* `rank` extents */
  void* data;          /* `count` elements; writable only in a module's own outputs */
} ergode_value;

/* ---- Options ---- */

enum {
  ERGODE_OPTION_REQUIRED = 1 << 0,
  ERGODE_OPTION_LIST = 1 << 1,          /* rank 1; the user may write a single value for a list of one */
  ERGODE_OPTION_PATH = 1 << 2,          /* a string, made absolute from the file that names it */
  ERGODE_OPTION_PER_PARAMETER = 1 << 3, /* samplers: one value for all, or one each; arrives as one each */
  ERGODE_OPTION_MINIMUM = 1 << 4,       /* value >= minimum */
  ERGODE_OPTION_MAXIMUM = 1 << 5,       /* value <= maximum */
  ERGODE_OPTION_ABOVE = 1 << 6,         /* value > minimum */
  ERGODE_OPTION_BELOW = 1 << 7          /* value < maximum */
};

typedef struct ergode_option {
  uint32_t size;
  const char* name;
  ergode_type type;
  uint32_t flags;
  const char* help;     /* one line */
  const char* fallback; /* the default as TOML text, such as 0.5 or "am"; NULL for none */
  const char* choices;  /* the allowed strings, separated by spaces; NULL for any */
  double minimum, maximum;
} ergode_option;

/* ---- Set-up: what the host offers while a module or a sampler is made ---- */

typedef struct ergode_table {
  uint32_t size;
  size_t rows, columns;
  const char* const* names; /* one per column, as the header spells it; NULL without a header */
  const double* numbers;    /* rows x columns; NaN where a cell is not a number */
  const uint8_t* is_number; /* rows x columns */
  const int32_t* lines;     /* each row's line in the file */
  const char* (*text)(const struct ergode_table*, size_t row, size_t column); /* valid until the next call */
} ergode_table;

enum {
  ERGODE_MATRIX_SYMMETRIC = 1 << 0,
  ERGODE_MATRIX_POSITIVE_DEFINITE = 1 << 1 /* implies symmetric */
};

enum {
  ERGODE_NOTE = 0,    /* shown with the progress */
  ERGODE_WARNING = 1, /* also kept in the summary */
  ERGODE_DOUBT = 2    /* a warning that keeps the run from being called converged */
};

/* All that it returns stays valid until `create` returns, or for options and their names until a sampler's
 * `decide`. When one of its functions fails, the host already has the message: return ERGODE_FAILED. */
typedef struct ergode_setup ergode_setup;
struct ergode_setup {
  uint32_t size;
  const char* name; /* what the pipeline calls this module or sampler */
  const void* (*extension)(ergode_setup*, const char* id);

  /* Says why `create` fails. The message gets the file and line of `option`, which may be NULL. */
  void (*error)(ergode_setup*, const char* option, const char* message);
  void (*say)(ergode_setup*, uint32_t level, const char* message);

  /* An option's value or default, of type ERGODE_ABSENT if it has neither. For an option outside the
   * schema, `type` and `flags` say what is wanted, and ERGODE_ABSENT takes it as the user wrote it. */
  ergode_status (*option)(ergode_setup*, const char* name, ergode_type type, uint32_t flags,
                          ergode_value* value);
  /* The names of the options that the user set, then NULL. */
  const char* (*option_name)(ergode_setup*, size_t index);

  /* These fingerprint the file, so that a run is not resumed on other data. `order` is the expected number
   * of rows of a square matrix, or 0 for any. */
  const ergode_table* (*read_table)(ergode_setup*, const char* path);
  ergode_status (*read_matrix)(ergode_setup*, const char* path, size_t order, uint32_t flags,
                               ergode_value* matrix);
  ergode_status (*watch_file)(ergode_setup*, const char* path);
};

/* ---- Modules ---- */

/* A module's handle on one of its declared values: 0, 1, 2... in order of declaration. Negative: failed. */
typedef int32_t ergode_slot;

/* Where a key's value comes from, as seen by the module that is being made. */
enum {
  ERGODE_FROM_NOWHERE = 0,
  ERGODE_FROM_FIXED = 1,   /* a fixed parameter, or a constant of an earlier module */
  ERGODE_FROM_SAMPLED = 2, /* a sampled parameter */
  ERGODE_FROM_MODULE = 3,  /* an earlier module's output */
  ERGODE_FROM_UNKNOWN = 4  /* undeclared, but an earlier module that works by name may write it */
};

#define ERGODE_ANY_RANK UINT32_MAX

/* Keys are "section.name", in any letter case. A log-likelihood is a real called likelihoods.X_like. */
typedef struct ergode_module_setup ergode_module_setup;
struct ergode_module_setup {
  uint32_t size;
  ergode_setup* common;
  const char* file; /* the file that the pipeline names: for a bridge, the foreign module */

  /* Returns ERGODE_FROM_*, and fills in what is known: the type, the shape (count 0 if it varies), and the
   * data of a fixed value. */
  uint32_t (*find)(ergode_module_setup*, const char* key, ergode_value* value);
  /* Integers serve as reals. Without the key the slot holds `fallback`, which may be of type ERGODE_ABSENT;
   * a NULL fallback makes the key required. */
  ergode_slot (*input)(ergode_module_setup*, const char* key, ergode_type type, uint32_t rank,
                       const ergode_value* fallback);
  /* A NULL shape with rank > 0 means that each call sets the shape with `resize`. */
  ergode_slot (*output)(ergode_module_setup*, const char* key, ergode_type type, uint32_t rank,
                        const size_t* shape);
  /* Writes a value once, for every evaluation, such as the grid that the outputs are on. */
  ergode_status (*constant)(ergode_module_setup*, const char* key, const ergode_value* value);
  /* Makes this instance ERGODE_MODULE_STOCHASTIC, where that depends on its options. */
  void (*stochastic)(ergode_module_setup*);
};

/* The data block, as one call of one module sees it. What an output holds on entry is unspecified, and
 * `wanted` may change between calls. */
typedef struct ergode_block ergode_block;
struct ergode_block {
  uint32_t size;
  const ergode_value* slots;
  const uint8_t* wanted;   /* per slot: 0 for an output that nothing reads, which may be left unwritten */
  double* const* adjoints; /* per slot, in a pullback; NULL where no derivative flows */
  uint64_t seed;           /* new in each call, for a stochastic module's random numbers */
  const void* (*extension)(ergode_block*, const char* id);

  /* Says why the call does not return ERGODE_OK. */
  void (*error)(ergode_block*, const char* message);
  ergode_status (*resize)(ergode_block*, ergode_slot output, const size_t* shape);
  /* For a string output: copies `text` into one element. */
  ergode_status (*set_text)(ergode_block*, ergode_slot output, size_t index, const char* text);

  /* For ERGODE_MODULE_BY_NAME only. `get` gives NULL for an absent key, else a view that is valid until the
   * next of these four calls. `put` copies, and replaces any earlier value for the rest of the evaluation.
   * `key` lists the keys present, in lower case and sorted, and returns 0 past the last; the names stay
   * valid for the evaluation. The host records what was read, to know when the call need not be repeated. */
  const ergode_value* (*get)(ergode_block*, const char* section, const char* name);
  ergode_status (*put)(ergode_block*, const char* section, const char* name, const ergode_value* value);
  void (*erase)(ergode_block*, const char* section, const char* name);
  int (*key)(ergode_block*, size_t index, const char** section, const char** name);
};

enum {
  ERGODE_MODULE_THREAD_SAFE = 1 << 0, /* `run` and `pullback` may be called on one instance at once */
  ERGODE_MODULE_STOCHASTIC = 1 << 1,  /* equal inputs may give different outputs; never cached */
  ERGODE_MODULE_BY_NAME = 1 << 2      /* uses get and put in place of slots */
};

typedef struct ergode_module {
  uint32_t size;
  uint32_t flags;
  /* Called in each process that evaluates, for each time that the pipeline lists the module. */
  ergode_status (*create)(ergode_module_setup*, void** instance);
  void (*destroy)(void* instance); /* may be NULL; not called after a `create` that failed */
  ergode_status (*run)(void* instance, ergode_block*); /* ERGODE_OK, _REJECTED, _FAILED or _DECLINED */
  /* May be NULL. Adds to each input's adjoint the outputs' adjoints times the derivatives. It must work from
   * the slots alone: they may come from the host's cache, so that the last `run` was on other inputs. */
  ergode_status (*pullback)(void* instance, ergode_block*);
} ergode_module;

/* ---- Samplers ---- */

/* The sampled parameters. Valid, and safe from any thread, for as long as the sampler lives.
 * A *point* is `point_size` doubles: the parameters, the derived values, the log-prior, the log-likelihood.
 */
typedef struct ergode_space ergode_space;
struct ergode_space {
  uint32_t size;
  size_t dimension, point_size;
  const char* const* names;
  const double* lower; /* the prior's support; may be infinite */
  const double* upper;
  const double* scale; /* the prior's width, like a standard deviation but always finite */
  const double* start;
  const uint8_t* periodic; /* with period upper - lower */

  /* -infinity outside the prior. `gradient` may be NULL. */
  double (*log_prior)(const ergode_space*, const double* x, double* gradient);
  /* Between the parameters and the unit cube, in which the prior is uniform. */
  void (*from_unit)(const ergode_space*, const double* u, double* x);
  void (*to_unit)(const ergode_space*, const double* x, double* u);

  uint32_t stochastic;           /* the likelihood is a noisy estimate */
  const uint8_t* exact_gradient; /* per parameter: it needs no finite difference */
  /* Timings differ between runs: pass any choice made from them to `decide`. */
  double seconds;     /* of a whole evaluation */
  const double* cost; /* per parameter: the seconds of an evaluation in which it alone changed */
};

typedef struct ergode_sampler_setup ergode_sampler_setup;
struct ergode_sampler_setup {
  uint32_t size;
  ergode_setup* common;
  const ergode_space* space;
  uint32_t chain;       /* from 0 */
  uint32_t chain_count; /* run.chains, which a population may take as a hint */
  uint64_t seed;        /* of this chain's random stream */

  const double* start;      /* a point of finite posterior; NULL with ERGODE_SAMPLER_NO_START */
  const double* best;       /* the earlier stages' best point, or NULL */
  const double* covariance; /* dimension x dimension, from the earlier stages, or NULL */

  /* Adds a column after loglike. Every chain must add the same ones. A name has no dot. */
  ergode_status (*add_statistic)(ergode_sampler_setup*, const char* name);
  /* A chain starts with one stream of draws, number 0. A Markov population may ask for more, each a chain
   * file, before it adds any side stream. */
  ergode_status (*set_walkers)(ergode_sampler_setup*, uint32_t count);
  /* Adds a stream that is not the posterior, such as a hot level, and returns its number or -1. */
  int32_t (*add_side_stream)(ergode_sampler_setup*, const char* name);
  /* Fixes an option that the user left unset. Later chains, a resumed run and a replay find it set. */
  ergode_status (*decide)(ergode_sampler_setup*, const char* option, const ergode_value* value);
};

/* The host as one chain sees it. Use it only during the call that received it, and on that thread. */
typedef struct ergode_chain ergode_chain;
struct ergode_chain {
  uint32_t size;
  uint32_t warming_up;
  uint64_t steps; /* taken so far, warm-up included */
  const void* (*extension)(ergode_chain*, const char* id);
  void (*error)(ergode_chain*, const char* message);
  void (*say)(ergode_chain*, uint32_t level, const char* message);

  /* Completes `count` consecutive points from their parameters, sharing them among idle workers. Periodic
   * parameters are wrapped in place. A point outside the prior costs nothing. There, and where a module
   * rejects or fails, the log-likelihood is -infinity; it is never NaN or +infinity.
   * These three return ERGODE_OK or ERGODE_INTERRUPTED. */
  ergode_status (*evaluate)(ergode_chain*, double* points, size_t count);
  /* As `evaluate`, with each log-likelihood's gradient: NaN where there is none. `scale` holds the
   * posterior's widths, to size any finite differences, or is NULL. */
  ergode_status (*gradient)(ergode_chain*, double* points, size_t count, const double* scale,
                            double* gradients);
  /* Finds `count` more starting points of finite posterior, as run.start and the earlier stages say. */
  ergode_status (*find_starts)(ergode_chain*, double* points, size_t count);

  /* Adds a draw to a stream; a Markov chain does so at every step, moved or not, also in warm-up.
   * `log_weight` matters only in a weighted sampler's stream 0, and need not be normalised. */
  void (*record)(ergode_chain*, uint32_t stream, const double* point, double log_weight,
                 const double* statistics);
};

/* What `plan` decides between rounds. The host fills it with what would happen otherwise. */
typedef struct ergode_plan {
  uint32_t size;
  uint32_t warming_up;  /* clear it to end warm-up; setting it again discards the draws so far */
  uint64_t round_steps; /* steps of each chain until the next `plan` */
  double progress;      /* the share done of warm-up, or of a run that ends by itself; NaN if unknown */
  /* To read: the stop rule, with 0 for what is not set. */
  double wanted_ess;
  uint64_t wanted_draws;
} ergode_plan;

typedef struct ergode_report ergode_report;
struct ergode_report {
  uint32_t size;
  uint32_t complete; /* 0 when the run was cut short */
  /* A figure for the summary's `diagnostics`. Dots in the key nest it. */
  void (*set)(ergode_report*, const char* key, const ergode_value* value);
  void (*evidence)(ergode_report*, double log_evidence, double error);
  /* In place of what the host takes from the evaluations and the draws, here and for the next stage. */
  void (*best)(ergode_report*, const double* point);
  void (*covariance)(ergode_report*, const double* matrix);
};

typedef struct ergode_writer ergode_writer;
struct ergode_writer {
  uint32_t size;
  void (*write)(ergode_writer*, const void* bytes, size_t count);
};

enum {
  ERGODE_SAMPLER_POPULATION = 1 << 0, /* one instance, whatever run.chains says */
  ERGODE_SAMPLER_MARKOV = 1 << 1,     /* records equal-weight draws until the stop rule is met */
  ERGODE_SAMPLER_WEIGHTED = 1 << 2,   /* a population that records weighted draws and ends by itself */
  ERGODE_SAMPLER_POSTERIOR = 1 << 3,  /* its draws follow the posterior */
  ERGODE_SAMPLER_GRADIENTS = 1 << 4,  /* the modules' derivatives are checked before it starts */
  ERGODE_SAMPLER_STOCHASTIC = 1 << 5, /* stays right when the likelihood is an unbiased estimate */
  ERGODE_SAMPLER_EVIDENCE = 1 << 6,
  ERGODE_SAMPLER_NO_START = 1 << 7, /* needs no starting point */
  /* It ends by itself, at a length taken from the stop rule. Resumed with another rule, it is planned and
   * stepped again even if it had finished. */
  ERGODE_SAMPLER_FOLLOWS_RULE = 1 << 8
};

/* All chains live in the host's process; only evaluations travel to other processes. Different chains step
 * at once on different threads. What a chain does must follow from its set-up, its own evaluations and
 * `plan` alone, and `save` must capture all of it: then a seed always gives the same draws. */
typedef struct ergode_sampler {
  uint32_t size;
  uint32_t flags;
  uint32_t state_version; /* of what `save` writes */
  /* May also be called only to check the options, before a run or in `ergode check`. `start` is then not
   * evaluated, timings are 0, `best` is NULL, any `covariance` is made up, and what it decides is dropped. */
  ergode_status (*create)(ergode_sampler_setup*, void** instance);
  void (*destroy)(void* instance); /* may be NULL; not called after a `create` that failed */

  /* The host pauses, checkpoints and checks budgets between steps, so keep them short where possible. */
  ergode_status (*step)(void* instance, ergode_chain*);
  /* May be NULL. Called before each round, while no chain steps, to pool what the chains have learnt. It
   * gets the first chain's host. A Markov sampler starts in warm-up unless this is NULL. */
  ergode_status (*plan)(void* const* instances, size_t count, ergode_chain*, ergode_plan*);
  /* May be NULL. Called when the run stops, even after an interrupted step, and after the last `save`. It
   * may record closing draws and warn, but not evaluate; a resumed run forgets what it did. */
  ergode_status (*report)(void* const* instances, size_t count, ergode_chain*, ergode_report*);

  /* `restore` follows a `create` with the original set-up. Both report errors through the chain. */
  ergode_status (*save)(void* instance, ergode_chain*, ergode_writer*);
  ergode_status (*restore)(void* instance, ergode_chain*, uint32_t version, const void* bytes, size_t count);
} ergode_sampler;

/* ---- The entry point ---- */

enum { ERGODE_KIND_MODULE = 1, ERGODE_KIND_SAMPLER = 2 };

enum {
  ERGODE_LIBRARY_OPEN_OPTIONS = 1 << 0, /* options outside the schema are valid if `create` asks for them */
  ERGODE_LIBRARY_BRIDGE = 1 << 1        /* hosts the foreign module in ergode_module_setup.file */
};

/* Static: valid for as long as the library is loaded. */
typedef struct ergode_library {
  uint32_t size;
  uint32_t abi_version; /* ERGODE_ABI_VERSION */
  uint32_t kind;
  uint32_t flags;
  const char* name;
  const char* summary; /* one line */
  const ergode_option* const* options;
  size_t option_count;
  const ergode_module* module;              /* for ERGODE_KIND_MODULE */
  const ergode_sampler* sampler;            /* for ERGODE_KIND_SAMPLER */
  const void* (*extension)(const char* id); /* may be NULL */
} ergode_library;

ERGODE_EXPORT const ergode_library* ergode_entry(void);

#ifdef __cplusplus
}
#endif

#endif
