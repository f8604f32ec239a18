#include "engine/tool/tool.h"

enum {
    REPORTING = TOOL_JSON | TOOL_KEY_FILE,
    WRITING = REPORTING | TOOL_COMPRESSION,
};

static const struct subcommand SUBCOMMANDS[] = {
    {"check", "DIR", TOOL_READS, REPORTING, tool_check, "Verify every file, and change nothing",
     "Lists each problem with its type, file and offset, and says whether a server would start.\n"
     "The exit status is 0 if the folder is sound, 1 if it is not, and 2 if it cannot be checked."},
    {"fix", "DIR", TOOL_CHANGES, WRITING | TOOL_DRY_RUN | TOOL_SALVAGE, tool_fix,
     "Rebuild a damaged store from what can be read",
     "Copies the originals to DIR/damaged/, and reports what was lost. The log is cut at its\n"
     "first gap, which gives the data as it once was. --salvage keeps later writes too, and\n"
     "names the keys that may be wrong because of it."},
    {"inspect", "FILE", TOOL_READS, REPORTING, tool_inspect,
     "List the records of a log, snapshot, backup or manifest",
     "Takes no lock, and reads on past damage, for which the exit status is 1. With --json, each\n"
     "line is an object, and values are shown in full."},
    {"stats", "DIR", TOOL_READS, REPORTING, tool_stats, "Count the keys and measure the files",
     "Keys that have expired are not counted."},
    {"compact", "DIR", TOOL_CHANGES, WRITING, tool_compact, "Replace the log with a snapshot",
     "Afterwards the store's files hold no deleted, overwritten or expired value."},
    {"dump", "DIR", TOOL_READS, TOOL_KEY_FILE | TOOL_PREFIX | TOOL_KEYS, tool_dump,
     "Print the data as JSON Lines",
     "One line for each key, in order. Bytes that are not text appear as {\"base64\":\"...\"}."},
    {"load", "DIR FILE", TOOL_CREATES, WRITING, tool_load, "Add the keys of a dump",
     "FILE may be - for standard input. Its keys replace those of the same name. After a bad\n"
     "line, nothing is loaded."},
    {"restore", "FILE DIR", TOOL_CREATES, WRITING | TOOL_REPLACE, tool_restore,
     "Make a store from a backup",
     "With --replace, a store that is in DIR is first copied to DIR/damaged/."},
    {"rekey", "DIR", TOOL_CHANGES, WRITING | TOOL_NEW_KEY_FILE | TOOL_DECRYPT, tool_rekey,
     "Turn encryption on or off, or change the key",
     "Rewrites the store and its backups. Give the present key, if there is one, and either\n"
     "--new-key-file or --decrypt. If it is interrupted, run the same command again."},
    {"import-rdb", "DIR FILE", TOOL_CREATES,
     WRITING | TOOL_SKIP_UNSUPPORTED | TOOL_MAX_KEY_SIZE | TOOL_MAX_VALUE_SIZE, tool_import_rdb,
     "Add the strings and hashes of a Redis RDB file",
     "Its keys replace those of the same name. If any is of another type or too large, nothing\n"
     "is written, and they are counted by cause."},
    {"export-rdb", "DIR FILE", TOOL_READS, REPORTING | TOOL_REPLACE, tool_export_rdb,
     "Write an RDB file that Redis loads",
     "Typed values become plain strings, and documents are left out. FILE is not encrypted."},
    {"import-docs", "DIR IN", TOOL_CREATES, WRITING | TOOL_REPLACE | TOOL_MAX_VALUE_SIZE,
     tool_import_docs, "Add the documents of a folder of JSON files",
     "IN holds db.json and a folder for each collection. Each file that cannot be taken is named,\n"
     "and the rest are imported. --replace writes over documents that have the same id."},
    {"export-docs", "DIR OUT", TOOL_READS, REPORTING, tool_export_docs,
     "Write the documents as a folder of JSON files",
     "OUT must be new or empty. It is not encrypted."},
    {0},
};

const struct subcommand *tool_subcommands(void)
{
    return SUBCOMMANDS;
}
