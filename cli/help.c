#include "cli/help.h"

#include <string.h>

#define OPTION_COLUMNS 31

static void print_groups(const struct option_group *const *groups)
{
    for (; *groups != NULL; groups++) {
        if ((*groups)->title != NULL)
            printf("\n%s:\n", (*groups)->title);
        for (const struct option_spec *spec = (*groups)->options; spec->name != NULL; spec++) {
            int used = printf("  --%s %s", spec->name, spec->argument ? spec->argument : "");

            printf("%*s %s\n", used < OPTION_COLUMNS ? OPTION_COLUMNS - used : 0, "", spec->help);
        }
    }
}

static void print_examples(const char *lines)
{
    puts("\nExamples:");
    while (*lines != '\0') {
        int length = (int)strcspn(lines, "\n");

        printf("  %.*s\n", length, lines);
        lines += length + (lines[length] == '\n');
    }
}

void help_overview(const struct command *const *commands, const struct option_group *const *groups)
{
    puts("Usage: sspmctl [--socket PATH | --host HOST] [--json] COMMAND\n\n"
         "Provisions and reads an sspmd probe over SNMP.\n\n"
         "Commands (sspmctl COMMAND --help says more):");
    for (; *commands != NULL; commands++)
        printf("  %-12s %s\n", (*commands)->name, (*commands)->summary);
    print_groups(groups);
    print_examples("sspmctl run --to 198.18.0.2 --rate 10Mpps --size 200 --duration 5s\n"
                   "sspmctl --json results\n"
                   "sspmctl --host 192.0.2.10 --user noc status");
    puts("\nExit codes:");
    for (enum outcome outcome = OUTCOME_OK; outcome < OUTCOME_COUNT; outcome++)
        printf("  %d  %s\n", outcome, outcome_meaning(outcome));
}

void help_command(const struct command *command)
{
    printf("Usage: sspmctl %s %s\n\n%s\n", command->name,
           command->words != NULL ? command->words : "[OPTION...]", command->description);
    print_groups(command->groups);
    print_examples(command->examples);
    puts("\nsspmctl --help has the options that choose a probe, and the exit codes.");
}
