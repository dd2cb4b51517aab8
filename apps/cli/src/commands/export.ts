import type { Command } from 'commander';
import type { ExportOptions } from '../export/run.ts';

export function register(program: Command): void {
  program
    .command('export')
    .description("write a table as Parquet, in a folder for each hour, replacing the table's earlier export")
    .argument('<table>', 'DOMAIN/TABLE, such as users/windows')
    .argument('<target>', 'a folder, or s3://BUCKET/PREFIX')
    .option('--follow', 'keep running: write each hour as it closes, and again if it is corrected')
    .option('--json', 'print a line of JSON for each file that is written or removed')
    .action(async (table: string, target: string, options: ExportOptions) =>
      (await import('../export/run.ts')).runExport(table, target, options),
    );
}
