// The page's frame.

import { createApp, ref, watchEffect } from "./lib/vue.js";
import { Opening } from "./opening.js";
import { Results } from "./results.js";
import { Running } from "./running.js";
import { Setup, Text } from "./setup.js";
import { begin, redo, state, undo, upload } from "./state.js";
import { Viewport } from "./viewport.js";

const TABS = { open: "Open", setup: "Set up", run: "Run", results: "Results" };

createApp({
  components: { Opening, Results, Running, Setup, Text, Viewport },
  setup() {
    const isDragging = ref(false);
    addEventListener("dragover", (event) => {
      event.preventDefault();
      isDragging.value = event.dataTransfer.types.includes("Files");
    });
    addEventListener("dragleave", () => (isDragging.value = false));
    addEventListener("drop", (event) => {
      event.preventDefault();
      isDragging.value = false;
      if (event.dataTransfer.files.length) upload([...event.dataTransfer.files]);
    });
    addEventListener("keydown", (event) => {
      const key = (event.ctrlKey || event.metaKey) && event.key.toLowerCase();
      const isTyping = event.target.matches("textarea, input:not([type])");
      if (state.tab !== "setup" || isTyping || !["z", "y"].includes(key)) return;
      event.preventDefault();
      (key === "y" || event.shiftKey ? redo : undo)();
    });
    watchEffect(() => (document.title = [state.problem?.path, "fenics-msy studio"].filter(Boolean).join(" \u2013 ")));
    begin();
    const isOpen = (tab) => tab === "open" || state.problem || (tab === "results" && state.resultPath);
    return { state, isDragging, isOpen, undo, redo, TABS };
  },
  template: `
    <header>
      <span class="brand"><img src="icon.svg" alt="">fenics-msy</span>
      <nav aria-label="Steps">
        <button v-for="(words, tab) in TABS" :disabled="!isOpen(tab)" :aria-current="state.tab === tab" @click="state.tab = tab">{{ words }}</button>
      </nav>
      <span class="file">{{ state.problem?.path ?? state.resultPath }}</span>
      <template v-if="state.tab === 'setup'">
        <button :disabled="!state.done.length" title="Ctrl+Z" @click="undo">Undo</button>
        <button :disabled="!state.undone.length" title="Ctrl+Y" @click="redo">Redo</button>
        <button :aria-pressed="state.showsText" @click="state.showsText = !state.showsText">Show the text</button>
      </template>
    </header>
    <div v-if="state.lost || state.message" class="banner" role="alert">
      <span>{{ state.lost ?? state.message }}</span><button v-if="!state.lost" @click="state.message = null">Dismiss</button>
    </div>
    <main v-if="state.about" :class="{ dragging: isDragging }">
      <Opening v-if="state.tab === 'open'"/>
      <aside v-else class="panel" :aria-label="TABS[state.tab]">
        <Setup v-if="state.tab === 'setup'"/><Running v-else-if="state.tab === 'run'"/><Results v-else/>
      </aside>
      <Viewport v-if="state.tab !== 'open'" :key="state.problem?.path"/>
      <Text v-if="state.tab === 'setup' && state.showsText" :key="state.problem.path"/>
      <div v-if="Object.keys(state.busy).length" class="bar busy" role="status">{{ Object.keys(state.busy).at(-1) }}</div>
    </main>`,
}).mount("#app");
