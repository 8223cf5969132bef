"""Starting and stopping the parts of `calcarine serve`."""
