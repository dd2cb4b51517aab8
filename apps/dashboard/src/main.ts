import { render } from 'lit-html';
import { watchMesh } from './data/mesh.ts';
import { Resource } from './data/resource.ts';
import { drawWith, redraw } from './redraw.ts';
import { shell } from './shell.ts';

drawWith(() => {
  render(shell(), document.body);
  Resource.sweep();
});
addEventListener('hashchange', redraw);
// A browser gives one host six connections, so tabs in the background must not each hold a live query.
document.addEventListener('visibilitychange', () => (document.hidden ? Resource.sweep() : redraw()));
watchMesh();
