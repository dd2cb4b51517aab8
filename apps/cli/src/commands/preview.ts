import type { Command } from 'commander';
import { type ReadFlags, withReadFlags } from '../ingest/flags.ts';

export function register(program: Command): void {
  const command = program
    .command('preview')
    .description('print the rows that a file would give, with nothing running')
    .argument('<domain/table>', 'such as users/windows')
    .argument('<file>', 'JSON Lines, JSON, CSV or TSV, gzipped or not; - for standard input');
  withReadFlags(command)
    .option('--json', 'print {rows} as JSON')
    .action(async (table: string, file: string, flags: ReadFlags) => {
      await (await import('../ingest/preview.ts')).preview(table, file, flags);
    });
}
