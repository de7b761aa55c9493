ergode_add_folders(.)
