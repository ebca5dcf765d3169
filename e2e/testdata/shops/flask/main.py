import sys

from views import app

app.run("127.0.0.1", int(sys.argv[1]))
