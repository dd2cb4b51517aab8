// npm's hooks for the package. They run on the machine's own Node, so this stays plain JavaScript.
//
// package.json has no `bin`: npx would take one as a reason to install the checkout into its cache, on every command.
// It has `directories.bin` instead, which counts only where dist/bin exists.
import { spawnSync } from 'node:child_process';
import { existsSync, lstatSync, mkdirSync, rmSync, symlinkSync } from 'node:fs';
import { basename, delimiter, dirname, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';

const root = resolve(fileURLToPath(import.meta.url), '../../..');
const isCheckout = existsSync(join(root, 'tools/package/src/build.ts'));

function runNode(...args) {
  const PATH = join(root, 'node_modules/.bin') + delimiter + process.env.PATH;
  const env = { ...process.env, PATH, npm_package_resolved: '', npm_config_dry_run: 'false' };
  // `npm pack` prints the tarball's name on standard output, and callers read it there.
  const { status } = spawnSync('node', args, { cwd: root, env, stdio: ['ignore', 2, 2] });
  if (status !== 0) process.exit(status ?? 1);
}

const hooks = {
  // Every `npm ci` prepares too. Only `npm pack` and an install from git say where the package was resolved.
  prepare() {
    if (!isCheckout || !process.env.npm_package_resolved) return;
    if (!existsSync(join(root, 'node_modules/typescript'))) runNode('tools/install.mjs');
    runNode('--disable-warning=ExperimentalWarning', 'tools/package/src/build.ts');
  },

  postpack() {
    if (isCheckout) rmSync(join(root, 'dist'), { recursive: true, force: true });
  },

  // npm reads a git dependency's manifest before the build, finds no dist/bin, and so links nothing.
  postinstall() {
    const link = join(dirname(root), '.bin/mesh');
    if (isCheckout || process.env.npm_config_global === 'true' || lstatSync(link, { throwIfNoEntry: false })) return;
    mkdirSync(dirname(link), { recursive: true });
    symlinkSync(join('..', basename(root), 'dist/bin/mesh'), link);
  },
};

hooks[process.env.npm_lifecycle_event]();
