class FileErrors(Exception):
    pass
