// Panning and zooming the bird's-eye view, and pointing at an object in it.

const KEY_PANS = { ArrowLeft: [40, 0], ArrowRight: [-40, 0], ArrowUp: [0, 40], ArrowDown: [0, -40] };

/** `redraw()` is called after each change to the view. */
function addGestures(view, redraw) {
  const { canvas } = view;
  const place = (event) => [event.offsetX, event.offsetY];
  let grip = null;
  canvas.onpointerdown = (event) => {
    if (event.button) return;
    canvas.setPointerCapture(event.pointerId);
    view.pointer = grip = place(event);
    redraw();
  };
  canvas.onpointerup = canvas.onpointercancel = () => (grip = null);
  canvas.onpointermove = (event) => {
    view.pointer = place(event);
    if (grip) {
      view.panBy(view.pointer[0] - grip[0], view.pointer[1] - grip[1]);
      grip = view.pointer;
    }
    redraw();
  };
  canvas.onpointerleave = () => {
    view.pointer = null;
    redraw();
  };
  const onWheel = (event) => {
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : 30);
    view.zoom(Math.exp(pixels / 500), place(event));
    redraw();
  };
  canvas.addEventListener("wheel", onWheel, { passive: false });
  canvas.onkeydown = (event) => {
    if (!KEY_PANS[event.key]) return;
    event.preventDefault();
    view.panBy(...KEY_PANS[event.key]);
    redraw();
  };
}
