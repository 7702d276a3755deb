"""A GTK window that takes dropped files, as Ardour's does. It prints the first list, and ends."""

import ctypes as c

POINTER, INT = c.c_void_p, c.c_int
gtk = c.CDLL("libgtk-x11-2.0.so.0")
gtk.gtk_window_new.restype = POINTER
gtk.gtk_selection_data_get_data.restype = c.c_char_p
EVERY_DEFAULT, COPY = 7, 2


@c.CFUNCTYPE(None, POINTER, POINTER, INT, INT, POINTER)
def received(_window, _context, _x, _y, selection):
    print(gtk.gtk_selection_data_get_data(POINTER(selection)).decode(), flush=True)
    gtk.gtk_main_quit()


gtk.gtk_init(None, None)
window = POINTER(gtk.gtk_window_new(0))
gtk.gtk_drag_dest_set(window, EVERY_DEFAULT, None, 0, COPY)
gtk.gtk_drag_dest_add_uri_targets(window)
gtk.g_signal_connect_data(window, b"drag-data-received", received, None, None, 0)
gtk.gtk_window_move(window, 1900, 1100)
gtk.gtk_widget_show(window)
gtk.gtk_main()
