/* RPL for C and C++. Generated from hosts/c/src by `RPL_REWRITE=1 cargo test -p rpl-c`.
 *
 * Texts are UTF-8 and end with a zero byte. What a function is given is copied before it returns.
 * What it gives belongs to the `Rpl`; each function says for how long. Use an `Rpl` from one thread at a time. */

#ifndef RPL_H
#define RPL_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

// It grows when the header does. A library serves every header up to its own version.
#define RPL_VERSION 1

// No deadline: only input or the end of an action can move the plan.
#define RPL_NEVER -1

// A host's bindings, and the plan that it has loaded.
typedef struct Rpl Rpl;

// What a call came to. For all but `RPL_OK`, `rpl_error` says more.
typedef int32_t RplStatus;

// What a name is bound as.
typedef int32_t RplRole;

// Which fields of an `RplValue` count.
typedef int32_t RplKind;

// A value on its way to or from a plan. All zeros is nil.
typedef struct RplValue {
  RplKind kind;
  // Its name, if it is a field of a record.
  const char *name;
  int64_t whole;
  double number;
  const char *text;
  const struct RplValue *items;
  size_t count;
  const uint8_t *pixels;
  // For `rpl_frame` and later versions. Leave it zero.
  uint64_t reserved[2];
} RplValue;

// A `host fn`. It sets `*result` and returns NULL, or returns a kind of failure with the detail in `*result`.
// What those two point to must outlive the return. It must not throw.
typedef const char *(*RplFunction)(void *data, const struct RplValue *arguments, struct RplValue *result);

// What `rpl_configure` sets.
typedef int32_t RplSetting;

// What a message says. Ignore one of a kind that you do not know.
typedef int32_t RplMessageKind;

// A field that its kind does not use is 0, empty or nil.
typedef struct RplMessage {
  RplMessageKind kind;
  uint64_t call;
  const char *name;
  const char *text;
  struct RplValue value;
  // For later versions.
  uint64_t reserved[4];
} RplMessage;

#define RPL_OK 0

// The run is over, and the controllables are safe.
#define RPL_ENDED 1

// A plan or an input was refused, and nothing has changed.
#define RPL_REFUSED 2

// The call itself is wrong, say with a null pointer, before the load, or from inside a callback. Nothing has changed.
#define RPL_MISUSE 3

// A bug in RPL. Stop the robot by other means: only `rpl_error` and `rpl_free` still work.
#define RPL_BROKEN 4

// For `rpl_set`.
#define RPL_OBSERVABLE 100

// For `rpl_emit`.
#define RPL_EVENT 101

// For `rpl_get` and `RPL_COMMAND`.
#define RPL_CONTROLLABLE 102

// For `RPL_START` and `RPL_CANCEL`. An action that is not bound runs its model.
#define RPL_ACTION 103

// The agent to run, where there are several.
#define RPL_AGENT 200

// The environment to run in, where there are several.
#define RPL_ENVIRONMENT 201

// A file to record the run to.
#define RPL_RECORDING 202

// One more folder that the plan may import and read from.
#define RPL_ALLOW_IMPORTS 203

// One more folder that the plan may write to.
#define RPL_ALLOW_WRITES 204

// Start action `name` as `call`. `value` is the record of its arguments.
#define RPL_START 300

// Stop `call` of action `name`, and report its end. This comes at most once for a call.
#define RPL_CANCEL 301

// Controllable `name` has changed to `value`.
#define RPL_COMMAND 302

// The plan has printed `text`.
#define RPL_PRINT 303

// `text` is a warning from the load, or says that the recording has failed.
#define RPL_WARNING 304

// The last message: the plan has succeeded with `value`.
#define RPL_END_SUCCEEDED 305

// The last message: a failure of kind `name`, with detail `value`. `text` shows it at its source.
#define RPL_END_FAILED 306

// The last message: an error, which `text` shows at its source.
#define RPL_END_ERROR 307

// The last message: the run was stopped or halted.
#define RPL_END_CANCELLED 308

#define RPL_NIL 0

// `whole` is 0 or 1.
#define RPL_BOOL 1

// In `whole`. From the plan, it is in `number` too.
#define RPL_INT 2

// In `number`, in the declared unit.
#define RPL_NUMBER 3

// In `text`. It becomes a symbol where the plan declares one. What C has no kind for comes as its text.
#define RPL_TEXT 4

// In `text`, without the colon.
#define RPL_SYMBOL 5

// `count` `items`.
#define RPL_LIST 6

// `count` `items`, each with a `name`.
#define RPL_RECORD 7

// A frame for `std.vision`, only to the plan: `count` rows of `whole` `pixels`, each a red, a green and a blue byte.
#define RPL_IMAGE 8

// A frame in a camera's own format, only to the plan. Make it with `rpl_frame` or `rpl_image_file`.
#define RPL_FRAME 9

// A list of `count` numbers in bulk, only to the plan. Make it with `rpl_bytes`, `rpl_ints` or `rpl_numbers`.
#define RPL_BYTES 10

#define RPL_INTS 11

#define RPL_NUMBERS 12

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

// The `RPL_VERSION` of the library.
int32_t rpl_version(void);

// A host with the standard library, and nothing else bound.
struct Rpl *rpl_new(void);

// Frees it. Nobody hears what a plan that is still running says then, so end it first: see `rpl_stop`.
// NULL, and a call from inside a callback, do nothing.
void rpl_free(struct Rpl *rpl);

// Why the last call that did not give `RPL_OK` did not. It is never NULL, and lasts until the next such call.
const char *rpl_error(const struct Rpl *rpl);

// Binds a name. The load checks that the plan declares it so.
RplStatus rpl_bind(struct Rpl *rpl, RplRole role, const char *name);

// Binds a `host fn` of `count` parameters. It is called with `data`, from inside the calls that load, step and free.
RplStatus rpl_bind_function(struct Rpl *rpl,
                            const char *name,
                            size_t count,
                            RplFunction function,
                            void *data);

RplStatus rpl_configure(struct Rpl *rpl, RplSetting setting, const char *value);

// Sets one of the plan's `parameter`s, before the load. A plain number is in the stated unit.
RplStatus rpl_parameter(struct Rpl *rpl, const char *name, struct RplValue value);

// Seeds the plan's random numbers. The default is 0.
RplStatus rpl_seed(struct Rpl *rpl, uint64_t seed);

// Loads a plan. If it is refused, `rpl_error` has all that is wrong with it, and another load may be tried.
RplStatus rpl_load_file(struct Rpl *rpl, const char *path);

// Loads a plan from text. `name` stands for its file in messages.
RplStatus rpl_load(struct Rpl *rpl, const char *name, const char *plan);

// Reads the plan's files again. If that is refused, the old plan goes on.
RplStatus rpl_reload(struct Rpl *rpl);

// Takes the next message, if there is one. What it points to lasts until the next `rpl_next`.
bool rpl_next(struct Rpl *rpl, struct RplMessage *message);

// Runs the plan up to `now`, in nanoseconds since it started, and never blocks. All that was given since the last step is
// one change. Unless it is NULL, `*next` gets the latest time for the next step, or `RPL_NEVER`.
// Read every message after each step, also after the one that gives `RPL_ENDED`.
RplStatus rpl_step(struct Rpl *rpl,
                   int64_t now,
                   int64_t *next);

// Writes an observable at the next step.
RplStatus rpl_set(struct Rpl *rpl, const char *observable, struct RplValue value);

// Emits an event at the next step.
RplStatus rpl_emit(struct Rpl *rpl, const char *event, struct RplValue value);

// Reads a controllable. What `*value` points to lasts until the next `rpl_get`.
RplStatus rpl_get(struct Rpl *rpl, const char *controllable, struct RplValue *value);

// Reports that a call has succeeded. Each call ends once: by this, `rpl_failed` or `rpl_cancelled`.
RplStatus rpl_done(struct Rpl *rpl, uint64_t call, struct RplValue result);

// Reports that a call has failed. `kind` is "failure", or one that the plan declares.
RplStatus rpl_failed(struct Rpl *rpl, uint64_t call, const char *kind, struct RplValue detail);

// Reports that a call has stopped, as `RPL_CANCEL` asked. One that was not asked to has failed.
RplStatus rpl_cancelled(struct Rpl *rpl, uint64_t call);

// Cancels the run. Go on stepping until its clean-ups are done and it ends.
RplStatus rpl_stop(struct Rpl *rpl);

// Ends the run without its clean-ups. The cancels and the safe values are then among the messages.
RplStatus rpl_halt(struct Rpl *rpl);

struct RplValue rpl_nil(void);

struct RplValue rpl_bool(bool truth);

struct RplValue rpl_int(int64_t whole);

struct RplValue rpl_number(double number);

// This and the next five only point to what they are given.
struct RplValue rpl_text(const char *text);

struct RplValue rpl_symbol(const char *name);

struct RplValue rpl_list(const struct RplValue *items, size_t count);

struct RplValue rpl_record(const struct RplValue *fields, size_t count);

struct RplValue rpl_image(uint32_t width, uint32_t height, const uint8_t *rgb);

// A camera's raw frame of `length` bytes. `format` is "rgb", "bgr", "yuyv", "yuyv-full", "nv12" or "nv12-full". `stride`
// is the bytes from one row to the next, or 0 if the rows have no padding.
struct RplValue rpl_frame(const char *format,
                          uint32_t width,
                          uint32_t height,
                          size_t stride,
                          const uint8_t *bytes,
                          size_t length);

// The frame in the `length` bytes of a JPEG or PNG file.
struct RplValue rpl_image_file(const uint8_t *bytes, size_t length);

// A list of Ints from 0 to 255, which takes a byte for each.
struct RplValue rpl_bytes(const uint8_t *numbers, size_t count);

// A list of Ints, which takes at most four bytes for each.
struct RplValue rpl_ints(const int32_t *numbers, size_t count);

// A list of numbers in the declared unit, which takes eight bytes for each.
struct RplValue rpl_numbers(const double *numbers, size_t count);

// The value as a field for `rpl_record`.
struct RplValue rpl_named(const char *name, struct RplValue value);

// A record's field, or nil if it has none with that name.
struct RplValue rpl_field(struct RplValue record, const char *name);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* RPL_H */
