from .chapter import open_chapter as open_chapter
from .markup import bullets as bullets
from .markup import say as say
from .markup import table as table
