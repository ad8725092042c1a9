/* A 100 Hz control loop that drives a pretended robot, whose way is blocked for a while. It is both C and C++. */
#include <rpl.h>
#include <stdio.h>

#define PERIOD 10000000 /* nanoseconds */

typedef struct Robot {
  double position, target, battery;
  uint64_t drive; /* the call that it is carrying out, or 0 */
} Robot;

static const char *battery(void *robot, const RplValue *arguments, RplValue *result) {
  (void)arguments;
  *result = rpl_number(((Robot *)robot)->battery);
  return NULL;
}

static void obey(Rpl *rpl, Robot *robot, const RplMessage *message) {
  switch (message->kind) {
  case RPL_START:
    robot->drive = message->call;
    robot->target = rpl_field(message->value, "to").number;
    printf("driving from %g cm to %g cm\n", robot->position, robot->target);
    break;
  case RPL_CANCEL:
    robot->drive = 0;
    rpl_cancelled(rpl, message->call);
    break;
  case RPL_COMMAND:
    printf("%s %s\n", message->name, message->value.whole ? "on" : "off");
    break;
  case RPL_PRINT:
    puts(message->text);
    break;
  default: /* Warnings and bad ends have a text. */
    fputs(message->text, stderr);
  }
}

int main(int count, char **arguments) {
  Robot robot = {0, 0, 100, 0};
  Rpl *rpl = rpl_new();
  rpl_bind(rpl, RPL_OBSERVABLE, "blocked");
  rpl_bind(rpl, RPL_CONTROLLABLE, "horn");
  rpl_bind(rpl, RPL_ACTION, "drive");
  rpl_bind_function(rpl, "battery", 0, battery, &robot);

  bool succeeded = false;
  RplStatus status = rpl_load_file(rpl, count > 1 ? arguments[1] : "patrol.rpl");
  /* A real robot reads its monotonic clock, and sleeps until the next period. */
  for (int64_t cycle = 0; status == RPL_OK; cycle++) {
    if (robot.drive) {
      robot.battery -= 0.125;
      if (++robot.position >= robot.target) {
        rpl_done(rpl, robot.drive, rpl_nil());
        robot.drive = 0;
      }
    }
    rpl_set(rpl, "blocked", rpl_bool(cycle >= 40 && cycle < 90));
    status = rpl_step(rpl, cycle * PERIOD, NULL);
    for (RplMessage message; rpl_next(rpl, &message);) {
      obey(rpl, &robot, &message);
      succeeded = message.kind == RPL_END_SUCCEEDED;
    }
  }
  if (status != RPL_ENDED) fprintf(stderr, "%s\n", rpl_error(rpl));
  rpl_free(rpl);
  return succeeded ? 0 : 1;
}
