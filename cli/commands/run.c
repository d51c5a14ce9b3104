/* run: one test, whose rows last no longer than the command. */
#include <unistd.h>

#include "cli/client/interfaces.h"
#include "cli/command.h"
#include "cli/interrupt.h"
#include "cli/output/results.h"
#include "cli/run/loss_limit.h"
#include "cli/run/trial.h"

#define DEFAULT_DURATION "5s"
#define DEFAULT_LINGER "1s"
#define DEFAULT_LINK_TIMEOUT "5s"

static const struct option_group run_options = {
    "The run",
    (const struct option_spec[]){
        {"max-loss", "PERCENT", .help = "exit with 7 if more is lost, such as 0 or 0.1%"},
        {"linger", "TIME", .help = "the wait for late packets (default " DEFAULT_LINGER ")"},
        {"link-timeout", "TIME",
         .help = "the wait for link, next hop, name (default " DEFAULT_LINK_TIMEOUT ")"},
        {"from", "ADDRESS[/BITS]", .help = "the source address after a NAT, for the sink"},
        {"no-sink", .help = "only send"},
        {"instance", "N", .help = "of the rows (default: a free one)"},
        {"quiet", .help = "show no progress"},
        {0},
    },
};

static enum outcome check_sink_options(const struct arguments *arguments)
{
    bool far = far_target_given(arguments);

    for (const struct option_spec *spec = far_target_options.options; spec->name != NULL; spec++) {
        if (!far && option_given(arguments, spec->name))
            return fail(OUTCOME_USAGE, "--%s needs --far-host", spec->name);
    }
    if (option_given(arguments, "no-sink") &&
        (far || option_given(arguments, "from") || option_given(arguments, "max-loss")))
        return fail(OUTCOME_USAGE, "--no-sink cannot go with a far probe, --from or --max-loss");
    return OUTCOME_OK;
}

static enum outcome read_options(struct context *context, struct trial *trial)
{
    struct arguments *arguments = &context->arguments;

    settings_default(arguments);
    if (!option_given(arguments, "count"))
        option_default(arguments, "duration", DEFAULT_DURATION);
    option_default(arguments, "linger", DEFAULT_LINGER);
    option_default(arguments, "link-timeout", DEFAULT_LINK_TIMEOUT);
    trial->shows_progress = !option_given(arguments, "quiet") &&
                            (!option_given(arguments, "json") || isatty(STDERR_FILENO));
    TRY(option_duration(arguments, "linger", &trial->linger_ns));
    TRY(option_duration(arguments, "link-timeout", &trial->link_timeout_ns));
    TRY(check_sink_options(arguments));
    if (far_target_given(arguments))
        TRY(far_target_from_options(arguments, &context->far_probe.target));
    return trial_draft(trial, arguments);
}

/*
 * A sink here for packets that go elsewhere would report a total loss that never happened. An
 * address that is not known, as in a dry run for a name, is taken to be elsewhere.
 */
static enum outcome place_sink_here(struct trial *trial, const struct arguments *arguments)
{
    const char *to = option_text(arguments, "to");
    bool known = trial->destination.version != IP_NONE;
    bool here = option_given(arguments, "from") || (known && !session_is_online(trial->near));

    if (!here && known)
        TRY(interfaces_own(trial->near, &trial->destination, &here));
    trial->sink_probe = here ? trial->near : NULL;
    if (here)
        return OUTCOME_OK;
    if (!known)
        notice("a dry run does not look %s up, so these lines make no sink; --from makes one", to);
    else if (option_given(arguments, "max-loss"))
        return fail(OUTCOME_USAGE, "%s is not this probe's, so --max-loss needs --far-host", to);
    else
        notice("%s is not this probe's, so nothing is measured; --far-host names the probe there",
               to);
    return OUTCOME_OK;
}

static enum outcome carry_out(struct trial *trial, const struct arguments *arguments)
{
    TRY(trial_create_source(trial));
    TRY(trial_await_destination(trial));
    if (interrupt_has_come())
        return OUTCOME_OK;
    if (trial->sink_probe == trial->near)
        TRY(place_sink_here(trial, arguments));
    if (trial->sink_probe != NULL)
        TRY(trial_create_sink(trial));
    if (interrupt_has_come())
        return OUTCOME_OK;
    TRY(trial_enable(trial, true));
    trial->editor->for_later = trial->editor->dry_run;
    return trial->editor->dry_run ? OUTCOME_OK : trial_follow(trial);
}

static void write_results(const struct trial *trial, struct writer *writer)
{
    view_write(&source_result_view, &trial->source, LAYOUT_BLOCKS, writer);
    view_write(&sink_result_view, &trial->sink, LAYOUT_BLOCKS, writer);
    if (trial->source.count == 0)
        return;
    if (rows_number(&trial->source, 0, COLUMN(SOURCE_RESULT, NOT_SENT)) > 0)
        writer->remark(writer, NULL,
                       "The probe fell short of the rate. What it has not sent is not loss.");
    if (trial->sink.count > 0 && rows_number(&trial->source, 0, COLUMN(SOURCE_RESULT, SENT)) > 0 &&
        rows_number(&trial->sink, 0, COLUMN(SINK_RESULT, RECEIVED)) == 0)
        writer->remark(writer, NULL,
                       "Nothing arrived. sspmctl ports shows if the sink's probe dropped it.");
}

static enum outcome run_test(struct context *context)
{
    struct trial trial = {.command = "run", .editor = &context->editor, .near = &context->probe};
    struct loss_limit max_loss = {0};

    TRY(loss_limit_read(&context->arguments, &max_loss));
    TRY(read_options(context, &trial));
    TRY(editor_connect(&context->editor, &context->probe));
    if (far_target_given(&context->arguments)) {
        trial.sink_probe = &context->far_probe;
        TRY(editor_connect(&context->editor, &context->far_probe));
    } else if (!option_given(&context->arguments, "no-sink")) {
        trial.sink_probe = &context->probe; /* until the destination is known */
    }

    interrupt_hold();
    enum outcome outcome = carry_out(&trial, &context->arguments);
    bool nothing_made = context->editor.dry_run && outcome != OUTCOME_OK;
    enum outcome removal = nothing_made ? OUTCOME_OK : trial_remove(&trial);
    interrupt_release();

    if (!context->editor.dry_run)
        write_results(&trial, context->writer);
    if (!context->editor.dry_run && outcome == OUTCOME_OK)
        outcome = loss_limit_judge(&max_loss, &trial.sink);
    rows_free(&trial.source);
    rows_free(&trial.sink);
    return outcome != OUTCOME_OK ? outcome : removal;
}

const struct command run_command = {
    .name = "run",
    .summary = "run one test, print its results and remove its rows",
    .description = "Sends to --to ADDRESS for " DEFAULT_DURATION
                   ", unless --duration or --count says otherwise.\n"
                   "The sink is made on the far probe if one is given, else on this probe if the\n"
                   "address is one of its own. Ctrl-C ends the test early, and still prints the\n"
                   "results and removes the rows.",
    .examples = "sspmctl run --to 198.18.0.2 --rate 10Mpps --size 200 --duration 5s\n"
                "sspmctl --json run --to 198.18.0.2 --rate max --count 10M --max-loss 0\n"
                "sspmctl run --to 203.0.113.1 --dscp 46 --far-host 192.0.2.20 --far-user noc\n"
                "sspmctl run --to probe2.example.net --size 9000 --far-host probe2.example.net",
    .groups = {&stream_options, &packet_options, &run_options, &far_target_options,
               &editor_options},
    .run = run_test,
};
