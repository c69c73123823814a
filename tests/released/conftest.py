collect_ignore = ["125e413"]  # its campaigns are run by the tests beside this file
