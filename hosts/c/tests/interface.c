/* Each function of the header, used rightly and wrongly. */
#include <assert.h>
#include <rpl.h>
#include <stdio.h>
#include <string.h>

#define SECOND 1000000000LL
#define GIVES(status, call, words) assert((call) == (status) && strstr(rpl_error(rpl), (words)))

static RplMessage next(Rpl *rpl, RplMessageKind kind) {
  RplMessage message;
  assert(rpl_next(rpl, &message));
  if (message.kind != kind) fprintf(stderr, "kind %d, not %d: %s\n", message.kind, kind, message.text);
  assert(message.kind == kind);
  return message;
}

static void prints(Rpl *rpl, const char *line) {
  const char *printed = next(rpl, RPL_PRINT).text;
  if (strcmp(printed, line)) fprintf(stderr, "printed %s\n", printed);
  assert(!strcmp(printed, line));
}

static void a_load_that_is_refused_can_be_tried_again(void) {
  Rpl *rpl = rpl_new();
  GIVES(RPL_MISUSE, rpl_step(rpl, 0, NULL), "no plan is loaded");
  GIVES(RPL_MISUSE, rpl_bind(rpl, 17, "x"), "17 is not a role");
  GIVES(RPL_MISUSE, rpl_configure(rpl, RPL_OBSERVABLE, "x"), "is not a setting");
  assert(rpl_version() == RPL_VERSION);
  GIVES(RPL_MISUSE, rpl_bind(rpl, RPL_EVENT, NULL), "the name is NULL");
  GIVES(RPL_MISUSE, rpl_bind_function(rpl, "f", 0, NULL, NULL), "the function is NULL");
  GIVES(RPL_REFUSED, rpl_load(rpl, "p.rpl", "\xff"), "not UTF-8");
  GIVES(RPL_REFUSED, rpl_load_file(rpl, "none.rpl"), "cannot read `none.rpl`");
  assert(rpl_bind(rpl, RPL_ACTION, "drive") == RPL_OK);
  GIVES(RPL_REFUSED, rpl_load(rpl, "p.rpl", "action driv()\nplan main() { driv() }"), "did you mean `driv`?");
  GIVES(RPL_REFUSED, rpl_load(rpl, "p.rpl", "action drive()\nplan main() { wait 1 m }"), "p.rpl:2");
  assert(rpl_load(rpl, "p.rpl", "action drive()\ncontrol-task idle() { }\nplan main() { drive() }") == RPL_OK);
  assert(strstr(next(rpl, RPL_WARNING).text, "`idle`"));
  GIVES(RPL_MISUSE, rpl_seed(rpl, 1), "already loaded");
  GIVES(RPL_MISUSE, rpl_parameter(rpl, "laps", rpl_int(1)), "already loaded");
  GIVES(RPL_MISUSE, rpl_step(rpl, -1, NULL), "negative");
  assert(rpl_step(rpl, 0, NULL) == RPL_OK && !rpl_next(rpl, NULL));
  rpl_free(rpl);

  rpl = rpl_new();
  assert(rpl_parameter(rpl, "reach", rpl_number(50)) == RPL_OK);
  assert(rpl_load(rpl, "p.rpl", "parameter reach: cm\nplan main() { print(reach) }") == RPL_OK);
  assert(rpl_step(rpl, 0, NULL) >= 0 && !strcmp(next(rpl, RPL_PRINT).text, "0.5 m"));
  rpl_free(rpl);

  rpl = NULL;
  GIVES(RPL_MISUSE, rpl_stop(rpl), "the handle is NULL");
  rpl_free(rpl);
}

static void values_cross_both_ways(void) {
  Rpl *rpl = rpl_new();
  rpl_bind(rpl, RPL_EVENT, "given");
  rpl_bind(rpl, RPL_OBSERVABLE, "gap");
  rpl_bind(rpl, RPL_CONTROLLABLE, "echo");
  assert(rpl_load(rpl, "p.rpl",
                  "event given\nobservable gap: cm = 0 cm\ncontrollable echo: Any = nil\n"
                  "plan main() { whenever given as it { print(gap, it); echo = it } }") == RPL_OK);
  assert(rpl_step(rpl, 0, NULL) == RPL_OK);

  RplValue circle = rpl_list(&circle, 1), unnamed = rpl_int(1), odd = rpl_nil();
  odd.kind = 99;
  GIVES(RPL_REFUSED, rpl_emit(rpl, "given", circle), "nested deeper");
  GIVES(RPL_REFUSED, rpl_emit(rpl, "given", rpl_list(&unnamed, (size_t)-1)), "larger than the limit");
  GIVES(RPL_MISUSE, rpl_emit(rpl, "given", rpl_list(NULL, 1)), "`items` is NULL");
  GIVES(RPL_MISUSE, rpl_emit(rpl, "given", rpl_record(&unnamed, 1)), "a field's name is NULL");
  GIVES(RPL_MISUSE, rpl_emit(rpl, "given", odd), "99 is not a kind");
  GIVES(RPL_REFUSED, rpl_set(rpl, "gap", rpl_text("far")), "`gap` must be cm");
  GIVES(RPL_REFUSED, rpl_set(rpl, "given", rpl_nil()), "not bound as an observable");

  RplValue items[] = {rpl_nil(), rpl_bool(true), rpl_int(-7), rpl_number(0.5), rpl_symbol("left"), rpl_list(NULL, 0)};
  RplValue fields[] = {rpl_named("items", rpl_list(items, 6)), rpl_named("word", rpl_text("né"))}, read;
  assert(rpl_set(rpl, "gap", rpl_int(150)) == RPL_OK && rpl_emit(rpl, "given", rpl_record(fields, 2)) == RPL_OK);
  assert(rpl_step(rpl, 0, NULL) == RPL_OK);
  prints(rpl, "1.5 m {items: [nil, true, -7, 0.5, :left, []], word: \"né\"}");
  RplMessage command = next(rpl, RPL_COMMAND);
  assert(rpl_get(rpl, "echo", &read) == RPL_OK && !strcmp(rpl_field(read, "word").text, "né"));
  const RplValue *back = rpl_field(command.value, "items").items;
  for (int i = 0; i < 6; i++) assert(back[i].kind == items[i].kind && back[i].whole == items[i].whole);
  assert(back[3].number == 0.5 && !strcmp(back[4].text, "left") && !strcmp(command.name, "echo"));
  assert(rpl_field(read, "none").kind == RPL_NIL && rpl_field(back[2], "word").kind == RPL_NIL);
  GIVES(RPL_MISUSE, rpl_get(rpl, "echo", NULL), "NULL");

  const uint8_t rgb[6] = {0};
  GIVES(RPL_MISUSE, rpl_emit(rpl, "given", rpl_image(1 << 20, 1 << 20, rgb)), "at most");
  assert(rpl_emit(rpl, "given", rpl_image(2, 1, rgb)) == RPL_OK && rpl_step(rpl, 0, NULL) == RPL_OK);
  assert(strstr(next(rpl, RPL_PRINT).text, "Image"));
  next(rpl, RPL_COMMAND);

  const uint8_t bytes[] = {1, 255};
  const int32_t ints[] = {-1, 70000};
  const double numbers[] = {0.5, -2};
  const RplValue bulk[] = {rpl_bytes(bytes, 2), rpl_ints(ints, 2), rpl_numbers(numbers, 2)};
  const char *shown[] = {"[1, 255]", "[-1, 70000]", "[0.5, -2]"};
  for (int i = 0; i < 3; i++) {
    assert(rpl_emit(rpl, "given", bulk[i]) == RPL_OK && rpl_step(rpl, 0, NULL) == RPL_OK);
    assert(strstr(next(rpl, RPL_PRINT).text, shown[i]));
    next(rpl, RPL_COMMAND);
  }
  GIVES(RPL_MISUSE, rpl_emit(rpl, "given", rpl_ints(NULL, 2)), "NULL");
  GIVES(RPL_REFUSED, rpl_emit(rpl, "given", rpl_numbers(numbers, SIZE_MAX)), "limit");

  const uint8_t nv12[10] = {0};
  GIVES(RPL_MISUSE, rpl_emit(rpl, "given", rpl_frame("nv12", 2, 2, 0, NULL, 6)), "NULL");
  GIVES(RPL_REFUSED, rpl_emit(rpl, "given", rpl_frame("nv21", 2, 2, 0, nv12, 6)), "no pixel format `nv21`");
  GIVES(RPL_REFUSED, rpl_emit(rpl, "given", rpl_frame("nv12", 2, 2, 4, nv12, 6)), "but there are 6");
  GIVES(RPL_REFUSED, rpl_emit(rpl, "given", rpl_image_file(nv12, sizeof nv12)), "not a PNG or JPEG");
  const uint8_t png[] = {
      137, 80, 78, 71, 13, 10, 26, 10, 0, 0, 0, 13, 73, 72, 68, 82, 0, 0, 0, 1, 0, 0, 0, 1,
      8, 2, 0, 0, 0, 144, 119, 83, 222, 0, 0, 0, 12, 73, 68, 65, 84, 120, 156, 99, 248, 223, 192, 0,
      0, 4, 1, 1, 128, 197, 42, 24, 93, 0, 0, 0, 0, 73, 69, 78, 68, 174, 66, 96, 130};
  const RplValue frames[] = {rpl_frame("nv12", 2, 2, 4, nv12, sizeof nv12), rpl_image_file(png, sizeof png)};
  for (int i = 0; i < 2; i++) {
    assert(rpl_emit(rpl, "given", frames[i]) == RPL_OK && rpl_step(rpl, 0, NULL) == RPL_OK);
    assert(strstr(next(rpl, RPL_PRINT).text, "Image"));
    next(rpl, RPL_COMMAND);
  }

  assert(rpl_halt(rpl) == RPL_OK && next(rpl, RPL_COMMAND).value.kind == RPL_NIL);
  GIVES(RPL_ENDED, rpl_set(rpl, "gap", rpl_int(1)), "has ended");
  assert(rpl_step(rpl, 0, NULL) == RPL_ENDED);
  next(rpl, RPL_END_CANCELLED);
  assert(rpl_step(rpl, 0, NULL) == RPL_ENDED && !rpl_next(rpl, &command));
  rpl_free(rpl);
}

static void each_call_ends_once(void) {
  Rpl *rpl = rpl_new();
  rpl_bind(rpl, RPL_ACTION, "drive");
  assert(rpl_load(rpl, "p.rpl",
                  "failure stuck\naction drive() -> cm\naction nod() model { wait 2 s }\n"
                  "plan main() { nod(); print(drive()); try { drive() } finally { drive() } }") == RPL_OK);
  int64_t deadline;
  assert(rpl_step(rpl, 0, &deadline) == RPL_OK && deadline == 2 * SECOND);
  assert(rpl_step(rpl, deadline, &deadline) == RPL_OK && deadline == RPL_NEVER);
  uint64_t call = next(rpl, RPL_START).call;
  GIVES(RPL_REFUSED, rpl_done(rpl, call + 1, rpl_nil()), "has not been started");
  GIVES(RPL_REFUSED, rpl_done(rpl, call, rpl_nil()), "must be cm");
  GIVES(RPL_REFUSED, rpl_failed(rpl, call, "stuk", rpl_nil()), "not declared");
  assert(rpl_done(rpl, call, rpl_number(50)) == RPL_OK);
  GIVES(RPL_REFUSED, rpl_cancelled(rpl, call), "already ended");
  assert(rpl_step(rpl, 2 * SECOND, NULL) == RPL_OK);
  prints(rpl, "0.5 m");
  call = next(rpl, RPL_START).call;

  assert(rpl_stop(rpl) == RPL_OK && rpl_step(rpl, 3 * SECOND, NULL) == RPL_OK);
  RplMessage cancel = next(rpl, RPL_CANCEL);
  assert(cancel.call == call && !strcmp(cancel.name, "drive") && rpl_cancelled(rpl, call) == RPL_OK);
  assert(rpl_step(rpl, 3 * SECOND, NULL) == RPL_OK);
  assert(rpl_failed(rpl, next(rpl, RPL_START).call, "stuck", rpl_int(3)) == RPL_OK);
  assert(rpl_step(rpl, 3 * SECOND, NULL) == RPL_ENDED);
  RplMessage end = next(rpl, RPL_END_FAILED);
  assert(!strcmp(end.name, "stuck") && end.value.whole == 3 && strstr(end.text, "p.rpl:4"));
  rpl_free(rpl);
}

static void a_motor_goes_safe_in_the_step_of_the_cancel(void) {
  Rpl *rpl = rpl_new();
  rpl_bind(rpl, RPL_OBSERVABLE, "bumper");
  rpl_bind(rpl, RPL_CONTROLLABLE, "speed");
  rpl_bind(rpl, RPL_ACTION, "wave");
  assert(rpl_load(rpl, "p.rpl",
                  "observable bumper = false\n# allow unmarked-motor\ncontrollable speed: m/s = 0 m/s\naction wave()\n"
                  "plan main() { with-policy { whenever bumper { wait 1 h } } do { speed = 1 m/s; wave() } }") == RPL_OK);
  assert(rpl_step(rpl, 0, NULL) == RPL_OK && next(rpl, RPL_COMMAND).value.number == 1);
  uint64_t call = next(rpl, RPL_START).call;

  assert(rpl_set(rpl, "bumper", rpl_bool(true)) == RPL_OK && rpl_step(rpl, SECOND, NULL) == RPL_OK);
  assert(next(rpl, RPL_CANCEL).call == call);
  RplMessage command = next(rpl, RPL_COMMAND);
  assert(!strcmp(command.name, "speed") && command.value.number == 0 && !rpl_next(rpl, &command));
  rpl_free(rpl);
}

static const char *halve(void *rpl, const RplValue *arguments, RplValue *result) {
  GIVES(RPL_MISUSE, rpl_stop((Rpl *)rpl), "in use");
  rpl_free((Rpl *)rpl);
  *result = arguments[0].number == 1 ? rpl_text(NULL) : rpl_number(arguments[0].number / 2);
  return arguments[0].number < 0 ? "negative" : NULL;
}

static Rpl *halving(const char *main) {
  char plan[400];
  Rpl *rpl = rpl_new();
  rpl_bind_function(rpl, "halve", 1, halve, rpl);
  GIVES(RPL_REFUSED, rpl_load(rpl, "p.rpl", "host fn halve()\nplan main() { halve() }"), "has 0 parameters");
  snprintf(plan, sizeof plan, "failure negative\nhost fn halve(x: cm) -> cm\nplan main() { %s }", main);
  assert(rpl_load(rpl, "p.rpl", plan) == RPL_OK);
  return rpl;
}

static void functions_answer_fail_and_cannot_call_back_in(void) {
  Rpl *rpl = halving("try { halve(-2 m) } catch negative as f { print(halve(1 m), f.detail) }; halve(1 cm)");
  assert(rpl_step(rpl, 0, NULL) == RPL_ENDED);
  prints(rpl, "0.5 m -100");
  assert(strstr(next(rpl, RPL_END_ERROR).text, "the result of `halve`: a value's text is NULL"));
  rpl_free(rpl);

  rpl = halving("try { wait 1 h } finally { halve(1 m) }");
  assert(rpl_step(rpl, 0, NULL) == RPL_OK);
  rpl_free(rpl);
}

static void write_plan(const char *text) {
  FILE *file = fopen("reloaded.rpl", "w");
  assert(file && fputs(text, file) >= 0);
  assert(fputs("\nagent a { }\nagent b { program { wait 1 s; print(word()) } }\nplan main() { }", file) >= 0);
  assert(!fclose(file));
}

static void a_plan_is_configured_recorded_and_reloaded(void) {
  Rpl *rpl = rpl_new();
  write_plan("fn word() { :old }");
  assert(rpl_configure(rpl, RPL_AGENT, "b") == RPL_OK && rpl_configure(rpl, RPL_RECORDING, "run.mcap") == RPL_OK);
  assert(rpl_load_file(rpl, "reloaded.rpl") == RPL_OK && rpl_step(rpl, 0, NULL) == RPL_OK);
  write_plan("fn word() { new }");
  GIVES(RPL_REFUSED, rpl_reload(rpl), "`new`");
  write_plan("fn word() { :new }");
  assert(rpl_reload(rpl) == RPL_OK && rpl_step(rpl, SECOND, NULL) == RPL_ENDED);
  prints(rpl, ":new");
  next(rpl, RPL_END_SUCCEEDED);
  rpl_free(rpl);
  assert(!remove("run.mcap"));
}

int main(void) {
  a_load_that_is_refused_can_be_tried_again();
  values_cross_both_ways();
  each_call_ends_once();
  a_motor_goes_safe_in_the_step_of_the_cancel();
  functions_answer_fail_and_cannot_call_back_in();
  a_plan_is_configured_recorded_and_reloaded();
  puts("6 passed, 0 failed");
}
