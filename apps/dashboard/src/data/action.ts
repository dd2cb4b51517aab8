import { redraw } from '../redraw.ts';
import { explain } from './api.ts';
import { refreshMesh } from './mesh.ts';

/** What the reader has asked the mesh to do, one thing at a time, and how it went. */
export class Action {
  busy = false;
  outcome: { ok: boolean; message: string } | undefined;

  /** `work` gives the sentence that reports its success, if that needs one. */
  async run(work: () => Promise<string | undefined>): Promise<void> {
    if (this.busy) return;
    [this.busy, this.outcome] = [true, undefined];
    redraw();
    try {
      const message = await work();
      await refreshMesh();
      this.outcome = message === undefined ? undefined : { ok: true, message };
    } catch (error) {
      this.outcome = { ok: false, message: explain(error) };
    }
    this.busy = false;
    redraw();
  }
}
