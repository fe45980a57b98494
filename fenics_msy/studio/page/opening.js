// Choosing a file: from this computer, from the studio's folder, or a template.

import { ref, watch } from "./lib/vue.js";
import { ask } from "./server.js";
import { attempt, enter, open, state, upload } from "./state.js";

const KINDS = { folder: "Folder", result: "Result", problem: "Problem", drawing: "Part" };

export const Opening = {
  setup() {
    const [folder, listed, chooser] = [ref(""), ref([]), ref(null)];
    const list = (path) => attempt("Listing the folder", async () => (listed.value = await ask("GET", "folder", { path })));
    watch(folder, list, { immediate: true });
    function choose(event) {
      const files = [...event.target.files];
      event.target.value = "";
      if (files.length) upload(files);
    }
    return {
      state, folder, listed, chooser, choose, KINDS,
      follow: (entry) => (entry.kind === "folder" ? (folder.value = entry.path) : open(entry.path)),
      climb: () => (folder.value = folder.value.split("/").slice(0, -1).join("/")),
      copy: (name) => attempt("Reading the file", async () => enter(await ask("POST", "template", { name }))),
    };
  },
  template: `
    <div class="opening">
      <section aria-labelledby="begin">
        <h1 id="begin">Open a part</h1>
        <p class="hint">Draw the space that the part may fill, with its holes. You then click where it is held and loaded.</p>
        <div class="drop">
          <p><strong>Drop a file here</strong></p>
          <button class="primary" @click="chooser.click()">Choose a file</button>
          <input ref="chooser" type="file" multiple hidden aria-label="Files to open" @change="choose">
          <p class="hint">STEP, DXF, SVG, STL, 3MF or a mesh, or a problem file with its part.<br>Up to {{ state.about.megabytes }} MB each. They are copied into the studio's folder.</p>
        </div>
        <h2>Or begin with an example</h2>
        <div class="row"><button v-for="name in state.about.templates" @click="copy(name)">{{ name }}</button></div>
      </section>
      <section aria-labelledby="folder">
        <div class="title"><h2 id="folder">In {{ [state.about.folder, folder].filter(Boolean).join("/") }}</h2><button v-if="folder" class="quiet" @click="climb">Up</button></div>
        <div class="scroll">
          <button v-for="entry in listed" :key="entry.path" class="item" @click="follow(entry)"><span>{{ entry.name }}</span><span class="chip">{{ KINDS[entry.kind] }}</span></button>
          <p v-if="!listed.length" class="hint">This folder holds no part, problem or result.</p>
        </div>
      </section>
    </div>`,
};
