import type { TemplateResult } from 'lit-html';
import type { Mesh } from '../data/mesh.ts';

/** Made when the reader comes to a path, and drawn after every change until they leave it. */
export type Page = (mesh: Mesh, params: URLSearchParams) => TemplateResult;
