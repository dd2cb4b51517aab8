import type { Command } from 'commander';
import type { InitOptions } from '../init/init.ts';

export function register(program: Command): void {
  program
    .command('init')
    .description('make a workspace of your own, which depends on the kappa-mesh package')
    .argument('<dir>', 'a new or empty folder')
    .option('--package <spec>', 'depend on this git URL or tarball, in place of a copy of this package in vendor/')
    .option('--no-install', 'leave npm install to you')
    .action(async (dir: string, options: InitOptions) => {
      await (await import('../init/init.ts')).init(dir, options);
    });
}
