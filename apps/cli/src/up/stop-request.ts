const PARENT_CHECK_MS = 500;

/** Resolves on Ctrl-C or SIGTERM. Later signals are swallowed, so that a second one cannot orphan the services. */
export function stopRequest(): Promise<void> {
  return new Promise((resolve) => {
    for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => resolve());
    // npm passes a signal only to the shell that it ran us in, which dies without passing it on.
    const { ppid } = process;
    if (process.env.npm_command) setInterval(() => process.ppid !== ppid && resolve(), PARENT_CHECK_MS).unref();
  });
}
